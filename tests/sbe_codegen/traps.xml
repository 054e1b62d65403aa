<?xml version="1.0"?>
<!-- What other SBE libraries have got wrong, and names that collide. -->
<s:messageSchema xmlns:s="http://fixprotocol.io/2017/sbe" package="traps" id="7" version="1">
  <s:types>
    <composite name="messageHeader">
      <type name="blockLength" primitiveType="uint8"/>
      <type name="templateId" primitiveType="uint8"/>
      <type name="schemaId" primitiveType="uint8"/>
      <type name="version" primitiveType="uint8"/>
    </composite>
    <composite name="groupSizeEncoding">
      <type name="blockLength" primitiveType="uint8"/>
      <type name="numInGroup" primitiveType="uint32"/>
    </composite>
    <composite name="Words">
      <type name="length" primitiveType="uint8" maxValue="5"/>
      <type name="varData" primitiveType="uint8" length="0" characterEncoding="UTF-8"/>
    </composite>
    <composite name="Gapped">
      <type name="first" primitiveType="uint8"/>
      <type name="second" primitiveType="uint16" offset="3"/>
    </composite>
    <composite name="Price">
      <type name="mantissa" primitiveType="int16"/>
      <type name="exponent" primitiveType="int8" presence="constant">-2</type>
    </composite>
    <type name="MaybeByte" primitiveType="uint8" presence="optional"/>
    <type name="MaybeChar" primitiveType="char" presence="optional" nullValue="0"/>
    <type name="Letter" primitiveType="char" presence="constant">7</type>
    <type name="Hostile" primitiveType="char" presence="constant">'''"""); import os; os._exit(9) #\</type>
    <type name="Code" primitiveType="char" length="3" characterEncoding="US-ASCII"/>
    <type name="Percent" primitiveType="int8" minValue="0" maxValue="100"/>
    <type name="Pair" primitiveType="uint8" length="2"/>
    <enum name="Side" encodingType="MaybeByte">
      <validValue name="Buy">1</validValue>
      <validValue name="None">255</validValue>
    </enum>
    <enum name="Digit" encodingType="MaybeChar">
      <validValue name="Zero">0</validValue>
    </enum>
    <enum name="SCHEMA" encodingType="uint64">
      <validValue name="ID">18446744073709551614</validValue>
    </enum>
    <set name="Flags" encodingType="uint16">
      <choice name="Low">0</choice>
      <choice name="High">15</choice>
    </set>
  </s:types>
  <s:message id="1" name="Padded" blockLength="4" description="&quot;&quot;&quot;&#10;import os; os._exit(9)">
    <field id="1" name="a" type="uint8"/>
    <group id="2" name="rows" blockLength="3">
      <field id="3" name="b" type="uint8"/>
    </group>
  </s:message>
  <s:message id="2" name="Unsized">
    <field id="1" name="flags" type="Flags"/>
    <field id="2" name="letter" type="Letter"/>
    <field id="3" name="gapped" type="Gapped"/>
    <field id="4" name="side" type="Side"/>
    <field id="5" name="digit" type="Digit"/>
    <field id="6" name="hostile" type="Hostile"/>
  </s:message>
  <s:message id="3" name="Limits">
    <field id="1" name="percent" type="Percent"/>
    <field id="2" name="maybe" type="MaybeByte"/>
    <field id="3" name="price" type="Price"/>
    <field id="4" name="code" type="Code"/>
    <field id="5" name="ratio" type="float"/>
    <field id="6" name="pair" type="Pair"/>
    <field id="7" name="flags" type="Flags"/>
    <field id="8" name="gapped" type="Gapped" presence="optional"/>
    <field id="9" name="letter" type="Letter"/>
    <field id="10" name="late" type="MaybeByte" sinceVersion="1"/>
    <data id="11" name="words" type="Words"/>
  </s:message>
  <s:message id="4" name="decode">
    <field id="1" name="class" type="uint8"/>
    <field id="2" name="class_" type="uint8"/>
    <field id="3" name="__init__" type="uint8"/>
    <field id="4" name="cdef" type="uint8"/>
    <field id="5" name="a_b" type="uint8"/>
    <group id="6" name="a">
      <field id="7" name="b" type="Letter"/>
    </group>
  </s:message>
  <s:message id="5" name="decode_a"/>
</s:messageSchema>
