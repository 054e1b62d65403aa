<?xml version="1.0"?>
<!-- What MDP does not use: big-endian, nested groups, variable-length data, refs and implicit offsets. -->
<messageSchema id="7" version="2" byteOrder="bigEndian">
  <types>
    <composite name="Point">
      <type name="x" primitiveType="int16"/>
      <ref name="colour" type="Colour" offset="4"/>
    </composite>
    <composite name="messageHeader">
      <type name="blockLength" primitiveType="uint16"/>
      <type name="templateId" primitiveType="uint16"/>
      <type name="schemaId" primitiveType="uint16"/>
      <type name="version" primitiveType="uint16"/>
    </composite>
    <composite name="groupSizeEncoding">
      <type name="blockLength" primitiveType="uint8"/>
      <type name="numInGroup" primitiveType="uint16"/>
    </composite>
    <composite name="Blob">
      <type name="length" primitiveType="uint16"/>
      <type name="varData" primitiveType="uint8" length="0"/>
    </composite>
    <enum name="Colour" encodingType="char">
      <validValue name="Red">R</validValue>
    </enum>
    <set name="Flags" encodingType="uint16">
      <choice name="Low">0</choice>
      <choice name="High">15</choice>
    </set>
    <type name="Triple" primitiveType="uint32" length="3"/>
  </types>
  <message id="1" name="Drawing">
    <field id="1" name="Origin" type="Point"/>
    <field id="2" name="Scale" type="int64" presence="optional"/>
    <field id="3" name="Ink" type="Colour" presence="constant" valueRef="Colour.Red"/>
    <field id="4" name="Style" type="Flags" sinceVersion="1"/>
    <group id="5" name="Shapes" blockLength="16">
      <field id="6" name="Sides" type="Triple"/>
      <group id="7" name="Corners">
        <field id="8" name="At" type="Point"/>
      </group>
      <data id="9" name="Label" type="Blob"/>
    </group>
    <group id="10" name="Layers" sinceVersion="2">
      <field id="11" name="Depth" type="int8"/>
    </group>
    <data id="12" name="Note" type="Blob" sinceVersion="2"/>
  </message>
</messageSchema>
