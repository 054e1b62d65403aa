<?xml version="1.0" encoding="UTF-8"?>
<!--
  The MDP 3.0 wire layout for schema versions 5 to 13, as one schema.
  A template that CME has retired stays, marked deprecated, so that one build reads any year's traffic.
  Message, field and enum names are the protocol's; other types are named for their shape on the wire.
-->
<sbe:messageSchema xmlns:sbe="http://fixprotocol.io/2016/sbe" package="mdp3" id="1" version="13" byteOrder="littleEndian">
  <types>
    <!-- A datagram is a packetHeader, then a messageFrame, a messageHeader and a body for each message. -->
    <composite name="packetHeader">
      <type name="MsgSeqNum" primitiveType="uint32"/>
      <type name="SendingTime" primitiveType="uint64"/>
    </composite>
    <composite name="messageFrame">
      <type name="MsgSize" primitiveType="uint16"/>
    </composite>

    <type name="charAlways2" primitiveType="char" presence="constant">2</type>
    <type name="charAlways8" primitiveType="char" presence="constant">8</type>
    <type name="charAlwaysJ" primitiveType="char" presence="constant">J</type>
    <type name="charAlwaysLowerE" primitiveType="char" presence="constant">e</type>
    <type name="charAlwaysLowerG" primitiveType="char" presence="constant">g</type>
    <type name="int8Always0" primitiveType="int8" presence="constant">0</type>
    <type name="int8Always24" primitiveType="int8" presence="constant">24</type>
    <type name="int8OrNull" primitiveType="int8" presence="optional" nullValue="127"/>
    <type name="int32OrNull" primitiveType="int32" presence="optional" nullValue="2147483647"/>
    <type name="text2" primitiveType="char" length="2"/>
    <type name="text3" primitiveType="char" length="3"/>
    <type name="text4" primitiveType="char" length="4"/>
    <type name="text5" primitiveType="char" length="5"/>
    <type name="text6" primitiveType="char" length="6"/>
    <type name="text7" primitiveType="char" length="7"/>
    <type name="text8" primitiveType="char" length="8"/>
    <type name="text12" primitiveType="char" length="12"/>
    <type name="text20" primitiveType="char" length="20"/>
    <type name="text23" primitiveType="char" length="23"/>
    <type name="text25" primitiveType="char" length="25"/>
    <type name="text30" primitiveType="char" length="30"/>
    <type name="text35" primitiveType="char" length="35"/>
    <type name="text180" primitiveType="char" length="180"/>
    <type name="uint8Always4" primitiveType="uint8" presence="constant">4</type>
    <type name="uint8OrNull" primitiveType="uint8" presence="optional" nullValue="255"/>
    <type name="uint16OrNull" primitiveType="uint16" presence="optional" nullValue="65535"/>
    <type name="uint32OrNull" primitiveType="uint32" presence="optional" nullValue="4294967295"/>
    <type name="uint64OrNull" primitiveType="uint64" presence="optional" nullValue="18446744073709551615"/>

    <composite name="MaturityMonthYear">
      <type name="year" primitiveType="uint16" presence="optional" nullValue="65535"/>
      <type name="month" primitiveType="uint8" presence="optional" nullValue="255"/>
      <type name="day" primitiveType="uint8" presence="optional" nullValue="255"/>
      <type name="week" primitiveType="uint8" presence="optional" nullValue="255"/>
    </composite>
    <composite name="decimal7">
      <type name="mantissa" primitiveType="int64"/>
      <type name="exponent" primitiveType="int8" presence="constant">-7</type>
    </composite>
    <composite name="decimal7OrNull">
      <type name="mantissa" primitiveType="int64" presence="optional" nullValue="9223372036854775807"/>
      <type name="exponent" primitiveType="int8" presence="constant">-7</type>
    </composite>
    <composite name="decimal9">
      <type name="mantissa" primitiveType="int64"/>
      <type name="exponent" primitiveType="int8" presence="constant">-9</type>
    </composite>
    <composite name="decimal9OrNull">
      <type name="mantissa" primitiveType="int64" presence="optional" nullValue="9223372036854775807"/>
      <type name="exponent" primitiveType="int8" presence="constant">-9</type>
    </composite>
    <composite name="groupSize">
      <type name="blockLength" primitiveType="uint16"/>
      <type name="numInGroup" primitiveType="uint8"/>
    </composite>
    <composite name="groupSize8Byte">
      <type name="blockLength" primitiveType="uint16"/>
      <type name="numInGroup" primitiveType="uint8" offset="7"/>
    </composite>
    <composite name="messageHeader">
      <type name="blockLength" primitiveType="uint16"/>
      <type name="templateId" primitiveType="uint16"/>
      <type name="schemaId" primitiveType="uint16"/>
      <type name="version" primitiveType="uint16"/>
    </composite>
    <composite name="shortDecimal4OrNull">
      <type name="mantissa" primitiveType="int32" presence="optional" nullValue="2147483647"/>
      <type name="exponent" primitiveType="int8" presence="constant">-4</type>
    </composite>

    <enum name="AggressorFlag" encodingType="uint8OrNull">
      <validValue name="NotAggressor">0</validValue>
      <validValue name="Aggressor">1</validValue>
    </enum>
    <enum name="AggressorSide" encodingType="uint8OrNull">
      <validValue name="NoAggressor">0</validValue>
      <validValue name="Buy">1</validValue>
      <validValue name="Sell">2</validValue>
    </enum>
    <enum name="EventType" encodingType="uint8">
      <validValue name="Activation">5</validValue>
      <validValue name="LastEligibleTradeDate">7</validValue>
    </enum>
    <enum name="HaltReason" encodingType="uint8">
      <validValue name="GroupSchedule">0</validValue>
      <validValue name="SurveillanceIntervention">1</validValue>
      <validValue name="MarketEvent">2</validValue>
      <validValue name="InstrumentActivation">3</validValue>
      <validValue name="InstrumentExpiration">4</validValue>
      <validValue name="Unknown">5</validValue>
      <validValue name="RecoveryInProcess" sinceVersion="3">6</validValue>
      <validValue name="TradeDateRoll" sinceVersion="12">7</validValue>
    </enum>
    <enum name="LegSide" encodingType="uint8">
      <validValue name="BuySide">1</validValue>
      <validValue name="SellSide">2</validValue>
    </enum>
    <enum name="MDEntryType" encodingType="char">
      <validValue name="Bid">0</validValue>
      <validValue name="Offer">1</validValue>
      <validValue name="Trade">2</validValue>
      <validValue name="OpenPrice">4</validValue>
      <validValue name="SettlementPrice">6</validValue>
      <validValue name="TradingSessionHighPrice">7</validValue>
      <validValue name="TradingSessionLowPrice">8</validValue>
      <validValue name="VWAP" sinceVersion="10">9</validValue>
      <validValue name="ClearedVolume">B</validValue>
      <validValue name="OpenInterest">C</validValue>
      <validValue name="ImpliedBid">E</validValue>
      <validValue name="ImpliedOffer">F</validValue>
      <validValue name="BookReset">J</validValue>
      <validValue name="SessionHighBid">N</validValue>
      <validValue name="SessionLowOffer">O</validValue>
      <validValue name="FixingPrice">W</validValue>
      <validValue name="ElectronicVolume">e</validValue>
      <validValue name="ThresholdLimitsandPriceBandVariation">g</validValue>
      <validValue name="MarketBestOffer" sinceVersion="12">w</validValue>
      <validValue name="MarketBestBid" sinceVersion="12">x</validValue>
    </enum>
    <enum name="MDEntryTypeBook" encodingType="char">
      <validValue name="Bid">0</validValue>
      <validValue name="Offer">1</validValue>
      <validValue name="ImpliedBid">E</validValue>
      <validValue name="ImpliedOffer">F</validValue>
      <validValue name="BookReset">J</validValue>
      <validValue name="MarketBestOffer" sinceVersion="12">w</validValue>
      <validValue name="MarketBestBid" sinceVersion="12">x</validValue>
    </enum>
    <enum name="MDEntryTypeDailyStatistics" encodingType="char">
      <validValue name="SettlementPrice">6</validValue>
      <validValue name="ClearedVolume">B</validValue>
      <validValue name="OpenInterest">C</validValue>
      <validValue name="FixingPrice">W</validValue>
    </enum>
    <enum name="MDEntryTypeStatistics" encodingType="char">
      <validValue name="OpenPrice">4</validValue>
      <validValue name="HighTrade">7</validValue>
      <validValue name="LowTrade">8</validValue>
      <validValue name="VWAP" sinceVersion="10">9</validValue>
      <validValue name="HighestBid">N</validValue>
      <validValue name="LowestOffer">O</validValue>
    </enum>
    <enum name="MDUpdateAction" encodingType="uint8">
      <validValue name="New">0</validValue>
      <validValue name="Change">1</validValue>
      <validValue name="Delete">2</validValue>
      <validValue name="DeleteThru">3</validValue>
      <validValue name="DeleteFrom">4</validValue>
      <validValue name="Overlay">5</validValue>
    </enum>
    <enum name="MoneyOrPar" encodingType="uint8OrNull">
      <validValue name="Money">1</validValue>
      <validValue name="Par">2</validValue>
    </enum>
    <enum name="OpenCloseSettlFlag" encodingType="uint8OrNull">
      <validValue name="DailyOpenPrice">0</validValue>
      <validValue name="IndicativeOpeningPrice">5</validValue>
      <validValue name="IntradayVWAP" sinceVersion="10">100</validValue>
      <validValue name="RepoAverage8_30AM" sinceVersion="10">101</validValue>
      <validValue name="RepoAverage10AM" sinceVersion="10">102</validValue>
      <validValue name="PrevSessionRepoAverage10AM" sinceVersion="10">103</validValue>
    </enum>
    <enum name="OrderUpdateAction" encodingType="uint8">
      <validValue name="New">0</validValue>
      <validValue name="Update">1</validValue>
      <validValue name="Delete">2</validValue>
    </enum>
    <enum name="PriceSource" encodingType="uint8OrNull">
      <validValue name="MarketPlaceAssistant">0</validValue>
      <validValue name="Globex">1</validValue>
      <validValue name="Refinitiv">2</validValue>
      <validValue name="ICAP">3</validValue>
    </enum>
    <enum name="PutOrCall" encodingType="uint8">
      <validValue name="Put">0</validValue>
      <validValue name="Call">1</validValue>
    </enum>
    <enum name="RepoSubType" encodingType="uint8">
      <validValue name="Special">0</validValue>
      <validValue name="GC">1</validValue>
      <validValue name="GCForDBV">2</validValue>
    </enum>
    <enum name="SecurityAltIDSource" encodingType="uint8OrNull">
      <validValue name="CUSIP">1</validValue>
      <validValue name="ISIN">4</validValue>
    </enum>
    <enum name="SecurityTradingEvent" encodingType="uint8">
      <validValue name="NoEvent">0</validValue>
      <validValue name="NoCancel">1</validValue>
      <validValue name="ResetStatistics">4</validValue>
      <validValue name="ImpliedMatchingON">5</validValue>
      <validValue name="ImpliedMatchingOFF">6</validValue>
      <validValue name="EndOfWorkup" sinceVersion="10">7</validValue>
    </enum>
    <enum name="SecurityTradingStatus" encodingType="uint8OrNull">
      <validValue name="TradingHalt">2</validValue>
      <validValue name="Close">4</validValue>
      <validValue name="NewPriceIndication">15</validValue>
      <validValue name="ReadyToTrade">17</validValue>
      <validValue name="NotAvailableForTrading">18</validValue>
      <validValue name="UnknownorInvalid">20</validValue>
      <validValue name="PreOpen">21</validValue>
      <validValue name="PreCross">24</validValue>
      <validValue name="Cross">25</validValue>
      <validValue name="PostClose">26</validValue>
      <validValue name="NoChange">103</validValue>
      <validValue name="PrivateWorkup" sinceVersion="11">201</validValue>
      <validValue name="PublicWorkup" sinceVersion="11">202</validValue>
    </enum>
    <enum name="SecurityUpdateAction" encodingType="char">
      <validValue name="Add">A</validValue>
      <validValue name="Delete">D</validValue>
      <validValue name="Modify">M</validValue>
    </enum>
    <enum name="Side" encodingType="uint8">
      <validValue name="Buy">1</validValue>
      <validValue name="Sell">2</validValue>
    </enum>
    <enum name="WorkupTradingStatus" encodingType="uint8">
      <validValue name="ReadyToTrade">17</validValue>
      <validValue name="NotAvailableForTrading">18</validValue>
      <validValue name="PrivateWorkup">201</validValue>
      <validValue name="PublicWorkup">202</validValue>
    </enum>

    <set name="InstAttribValue" encodingType="uint32">
      <choice name="ElectronicMatchEligible">0</choice>
      <choice name="OrderCrossEligible">1</choice>
      <choice name="BlockTradeEligible">2</choice>
      <choice name="EFPEligible">3</choice>
      <choice name="EBFEligible">4</choice>
      <choice name="EFSEligible">5</choice>
      <choice name="EFREligible">6</choice>
      <choice name="OTCEligible">7</choice>
      <choice name="iLinkIndicativeMassQuotingEligible">8</choice>
      <choice name="NegativeStrikeEligible">9</choice>
      <choice name="NegativePriceOutrightEligible">10</choice>
      <choice name="IsFractional">11</choice>
      <choice name="VolatilityQuotedOption">12</choice>
      <choice name="RFQCrossEligible">13</choice>
      <choice name="ZeroPriceOutrightEligible">14</choice>
      <choice name="DecayingProductEligibility">15</choice>
      <choice name="VariableProductEligibility">16</choice>
      <choice name="DailyProductEligibility">17</choice>
      <choice name="GTOrdersEligibility">18</choice>
      <choice name="ImpliedMatchingEligibility">19</choice>
      <choice name="TriangulationEligible" sinceVersion="9">20</choice>
      <choice name="VariableCabEligible" sinceVersion="9">21</choice>
      <choice name="InvertedBook" sinceVersion="10">22</choice>
      <choice name="IsAoNInstrument" sinceVersion="10">23</choice>
      <choice name="SEFRegulated" sinceVersion="12">24</choice>
      <choice name="MTFRegulated" sinceVersion="12">25</choice>
      <choice name="eFIXInstrument" sinceVersion="12">26</choice>
      <choice name="HedgeInstrument" sinceVersion="12">27</choice>
    </set>
    <set name="MatchEventIndicator" encodingType="uint8">
      <choice name="LastTradeMsg">0</choice>
      <choice name="LastVolumeMsg">1</choice>
      <choice name="LastQuoteMsg">2</choice>
      <choice name="LastStatsMsg">3</choice>
      <choice name="LastImpliedMsg">4</choice>
      <choice name="RecoveryMsg">5</choice>
      <choice name="Reserved">6</choice>
      <choice name="EndOfEvent">7</choice>
    </set>
    <set name="SettlPriceType" encodingType="uint8">
      <choice name="FinalDaily">0</choice>
      <choice name="Actual">1</choice>
      <choice name="Rounded">2</choice>
      <choice name="Intraday" sinceVersion="4">3</choice>
      <choice name="ReservedBits">4</choice>
      <choice name="NullValue">7</choice>
    </set>
  </types>

  <sbe:message id="4" name="ChannelReset4" blockLength="9">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="2">
      <field id="279" name="MDUpdateAction" type="int8Always0" sinceVersion="2"/>
      <field id="269" name="MDEntryType" type="charAlwaysJ"/>
      <field id="1180" name="ApplID" type="int16" offset="0" sinceVersion="3"/>
    </group>
  </sbe:message>

  <sbe:message id="12" name="AdminHeartbeat12" blockLength="0"/>

  <sbe:message id="15" name="AdminLogin15" blockLength="1">
    <field id="108" name="HeartBtInt" type="int8" offset="0"/>
  </sbe:message>

  <sbe:message id="16" name="AdminLogout16" blockLength="180">
    <field id="58" name="Text" type="text180" offset="0"/>
  </sbe:message>

  <sbe:message id="27" name="MDInstrumentDefinitionFuture27" blockLength="216" sinceVersion="2" deprecated="10">
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32OrNull" offset="1"/>
    <field id="980" name="SecurityUpdateAction" type="SecurityUpdateAction" offset="5"/>
    <field id="779" name="LastUpdateTime" type="uint64" offset="6"/>
    <field id="1682" name="MDSecurityTradingStatus" type="SecurityTradingStatus" offset="14"/>
    <field id="1180" name="ApplID" type="int16" offset="15"/>
    <field id="1300" name="MarketSegmentID" type="uint8" offset="17"/>
    <field id="462" name="UnderlyingProduct" type="uint8" offset="18"/>
    <field id="207" name="SecurityExchange" type="text4" offset="19"/>
    <field id="1151" name="SecurityGroup" type="text6" offset="23"/>
    <field id="6937" name="Asset" type="text6" offset="29"/>
    <field id="55" name="Symbol" type="text20" offset="35"/>
    <field id="48" name="SecurityID" type="int32" offset="55"/>
    <field id="22" name="SecurityIDSource" type="charAlways8"/>
    <field id="167" name="SecurityType" type="text6" offset="59"/>
    <field id="461" name="CFICode" type="text6" offset="65"/>
    <field id="200" name="MaturityMonthYear" type="MaturityMonthYear" offset="71"/>
    <field id="15" name="Currency" type="text3" offset="76"/>
    <field id="120" name="SettlCurrency" type="text3" offset="79"/>
    <field id="1142" name="MatchAlgorithm" type="char" offset="82"/>
    <field id="562" name="MinTradeVol" type="uint32" offset="83"/>
    <field id="1140" name="MaxTradeVol" type="uint32" offset="87"/>
    <field id="969" name="MinPriceIncrement" type="decimal7" offset="91"/>
    <field id="9787" name="DisplayFactor" type="decimal7" offset="99"/>
    <field id="37702" name="MainFraction" type="uint8OrNull" offset="107"/>
    <field id="37703" name="SubFraction" type="uint8OrNull" offset="108"/>
    <field id="9800" name="PriceDisplayFormat" type="uint8OrNull" offset="109"/>
    <field id="996" name="UnitOfMeasure" type="text30" offset="110"/>
    <field id="1147" name="UnitOfMeasureQty" type="decimal7OrNull" offset="140"/>
    <field id="1150" name="TradingReferencePrice" type="decimal7OrNull" offset="148"/>
    <field id="731" name="SettlPriceType" type="SettlPriceType" offset="156"/>
    <field id="5792" name="OpenInterestQty" type="int32OrNull" offset="157"/>
    <field id="5791" name="ClearedVolume" type="int32OrNull" offset="161"/>
    <field id="1149" name="HighLimitPrice" type="decimal7OrNull" offset="165"/>
    <field id="1148" name="LowLimitPrice" type="decimal7OrNull" offset="173"/>
    <field id="1143" name="MaxPriceVariation" type="decimal7OrNull" offset="181"/>
    <field id="5818" name="DecayQuantity" type="int32OrNull" offset="189"/>
    <field id="5819" name="DecayStartDate" type="uint16OrNull" offset="193"/>
    <field id="5849" name="OriginalContractSize" type="int32OrNull" offset="195"/>
    <field id="231" name="ContractMultiplier" type="int32OrNull" offset="199"/>
    <field id="1435" name="ContractMultiplierUnit" type="int8OrNull" offset="203"/>
    <field id="1439" name="FlowScheduleType" type="int8OrNull" offset="204"/>
    <field id="1146" name="MinPriceIncrementAmount" type="decimal7OrNull" offset="205"/>
    <field id="9779" name="UserDefinedInstrument" type="char" offset="213" sinceVersion="3"/>
    <field id="5796" name="TradingReferenceDate" type="uint16OrNull" offset="214" sinceVersion="6"/>
    <group id="864" name="NoEvents" dimensionType="groupSize" blockLength="9">
      <field id="865" name="EventType" type="EventType" offset="0"/>
      <field id="1145" name="EventTime" type="uint64" offset="1"/>
    </group>
    <group id="1141" name="NoMDFeedTypes" dimensionType="groupSize" blockLength="4">
      <field id="1022" name="MDFeedType" type="text3" offset="0"/>
      <field id="264" name="MarketDepth" type="int8" offset="3"/>
    </group>
    <group id="870" name="NoInstAttrib" dimensionType="groupSize" blockLength="4">
      <field id="871" name="InstAttribType" type="int8Always24"/>
      <field id="872" name="InstAttribValue" type="InstAttribValue" offset="0"/>
    </group>
    <group id="1234" name="NoLotTypeRules" dimensionType="groupSize" blockLength="5">
      <field id="1093" name="LotType" type="int8" offset="0"/>
      <field id="1231" name="MinLotSize" type="shortDecimal4OrNull" offset="1"/>
    </group>
  </sbe:message>

  <sbe:message id="29" name="MDInstrumentDefinitionSpread29" blockLength="195" sinceVersion="2" deprecated="10">
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32OrNull" offset="1"/>
    <field id="980" name="SecurityUpdateAction" type="SecurityUpdateAction" offset="5"/>
    <field id="779" name="LastUpdateTime" type="uint64" offset="6"/>
    <field id="1682" name="MDSecurityTradingStatus" type="SecurityTradingStatus" offset="14"/>
    <field id="1180" name="ApplID" type="int16" offset="15"/>
    <field id="1300" name="MarketSegmentID" type="uint8" offset="17"/>
    <field id="462" name="UnderlyingProduct" type="uint8OrNull" offset="18"/>
    <field id="207" name="SecurityExchange" type="text4" offset="19"/>
    <field id="1151" name="SecurityGroup" type="text6" offset="23"/>
    <field id="6937" name="Asset" type="text6" offset="29"/>
    <field id="55" name="Symbol" type="text20" offset="35"/>
    <field id="48" name="SecurityID" type="int32" offset="55"/>
    <field id="22" name="SecurityIDSource" type="charAlways8"/>
    <field id="167" name="SecurityType" type="text6" offset="59"/>
    <field id="461" name="CFICode" type="text6" offset="65"/>
    <field id="200" name="MaturityMonthYear" type="MaturityMonthYear" offset="71"/>
    <field id="15" name="Currency" type="text3" offset="76"/>
    <field id="762" name="SecuritySubType" type="text5" offset="79"/>
    <field id="9779" name="UserDefinedInstrument" type="char" offset="84"/>
    <field id="1142" name="MatchAlgorithm" type="char" offset="85"/>
    <field id="562" name="MinTradeVol" type="uint32" offset="86"/>
    <field id="1140" name="MaxTradeVol" type="uint32" offset="90"/>
    <field id="969" name="MinPriceIncrement" type="decimal7" offset="94"/>
    <field id="9787" name="DisplayFactor" type="decimal7" offset="102"/>
    <field id="9800" name="PriceDisplayFormat" type="uint8OrNull" offset="110"/>
    <field id="5770" name="PriceRatio" type="decimal7OrNull" offset="111"/>
    <field id="6350" name="TickRule" type="int8OrNull" offset="119"/>
    <field id="996" name="UnitOfMeasure" type="text30" offset="120"/>
    <field id="1150" name="TradingReferencePrice" type="decimal7OrNull" offset="150"/>
    <field id="731" name="SettlPriceType" type="SettlPriceType" offset="158"/>
    <field id="5792" name="OpenInterestQty" type="int32OrNull" offset="159"/>
    <field id="5791" name="ClearedVolume" type="int32OrNull" offset="163"/>
    <field id="1149" name="HighLimitPrice" type="decimal7OrNull" offset="167"/>
    <field id="1148" name="LowLimitPrice" type="decimal7OrNull" offset="175"/>
    <field id="1143" name="MaxPriceVariation" type="decimal7OrNull" offset="183"/>
    <field id="37702" name="MainFraction" type="uint8OrNull" offset="191"/>
    <field id="37703" name="SubFraction" type="uint8OrNull" offset="192"/>
    <field id="5796" name="TradingReferenceDate" type="uint16OrNull" offset="193" sinceVersion="6"/>
    <group id="864" name="NoEvents" dimensionType="groupSize" blockLength="9">
      <field id="865" name="EventType" type="EventType" offset="0"/>
      <field id="1145" name="EventTime" type="uint64" offset="1"/>
    </group>
    <group id="1141" name="NoMDFeedTypes" dimensionType="groupSize" blockLength="4">
      <field id="1022" name="MDFeedType" type="text3" offset="0"/>
      <field id="264" name="MarketDepth" type="int8" offset="3"/>
    </group>
    <group id="870" name="NoInstAttrib" dimensionType="groupSize" blockLength="4">
      <field id="871" name="InstAttribType" type="int8Always24"/>
      <field id="872" name="InstAttribValue" type="InstAttribValue" offset="0"/>
    </group>
    <group id="1234" name="NoLotTypeRules" dimensionType="groupSize" blockLength="5">
      <field id="1093" name="LotType" type="int8" offset="0"/>
      <field id="1231" name="MinLotSize" type="shortDecimal4OrNull" offset="1"/>
    </group>
    <group id="555" name="NoLegs" dimensionType="groupSize" blockLength="18">
      <field id="602" name="LegSecurityID" type="int32" offset="0"/>
      <field id="603" name="LegSecurityIDSource" type="charAlways8"/>
      <field id="624" name="LegSide" type="LegSide" offset="4"/>
      <field id="623" name="LegRatioQty" type="int8" offset="5"/>
      <field id="566" name="LegPrice" type="decimal7OrNull" offset="6"/>
      <field id="1017" name="LegOptionDelta" type="shortDecimal4OrNull" offset="14"/>
    </group>
  </sbe:message>

  <sbe:message id="30" name="SecurityStatus30" blockLength="30" sinceVersion="2">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="1151" name="SecurityGroup" type="text6" offset="8"/>
    <field id="6937" name="Asset" type="text6" offset="14"/>
    <field id="48" name="SecurityID" type="int32OrNull" offset="20"/>
    <field id="75" name="TradeDate" type="uint16OrNull" offset="24"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="26"/>
    <field id="326" name="SecurityTradingStatus" type="SecurityTradingStatus" offset="27"/>
    <field id="327" name="HaltReason" type="HaltReason" offset="28"/>
    <field id="1174" name="SecurityTradingEvent" type="SecurityTradingEvent" offset="29"/>
  </sbe:message>

  <sbe:message id="32" name="MDIncrementalRefreshBook32" blockLength="11" sinceVersion="2" deprecated="10">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="32">
      <field id="270" name="MDEntryPx" type="decimal7OrNull" offset="0"/>
      <field id="271" name="MDEntrySize" type="int32OrNull" offset="8"/>
      <field id="48" name="SecurityID" type="int32" offset="12"/>
      <field id="83" name="RptSeq" type="uint32" offset="16"/>
      <field id="346" name="NumberOfOrders" type="int32OrNull" offset="20"/>
      <field id="1023" name="MDPriceLevel" type="uint8" offset="24"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="25"/>
      <field id="269" name="MDEntryType" type="MDEntryTypeBook" offset="26"/>
    </group>
    <group id="37705" name="NoOrderIDEntries" dimensionType="groupSize8Byte" blockLength="24" sinceVersion="7">
      <field id="37" name="OrderID" type="uint64" offset="0"/>
      <field id="37707" name="MDOrderPriority" type="uint64OrNull" offset="8"/>
      <field id="37706" name="MDDisplayQty" type="int32OrNull" offset="16"/>
      <field id="9633" name="ReferenceID" type="uint8OrNull" offset="20"/>
      <field id="37708" name="OrderUpdateAction" type="OrderUpdateAction" offset="21"/>
    </group>
  </sbe:message>

  <sbe:message id="33" name="MDIncrementalRefreshDailyStatistics33" blockLength="11" sinceVersion="2" deprecated="10">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="32">
      <field id="270" name="MDEntryPx" type="decimal7OrNull" offset="0"/>
      <field id="271" name="MDEntrySize" type="int32OrNull" offset="8"/>
      <field id="48" name="SecurityID" type="int32" offset="12"/>
      <field id="83" name="RptSeq" type="uint32" offset="16"/>
      <field id="5796" name="TradingReferenceDate" type="uint16OrNull" offset="20"/>
      <field id="731" name="SettlPriceType" type="SettlPriceType" offset="22"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="23"/>
      <field id="269" name="MDEntryType" type="MDEntryTypeDailyStatistics" offset="24"/>
    </group>
  </sbe:message>

  <sbe:message id="34" name="MDIncrementalRefreshLimitsBanding34" blockLength="11" sinceVersion="2" deprecated="10">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="32">
      <field id="1149" name="HighLimitPrice" type="decimal7OrNull" offset="0"/>
      <field id="1148" name="LowLimitPrice" type="decimal7OrNull" offset="8"/>
      <field id="1143" name="MaxPriceVariation" type="decimal7OrNull" offset="16"/>
      <field id="48" name="SecurityID" type="int32" offset="24"/>
      <field id="83" name="RptSeq" type="uint32" offset="28"/>
      <field id="279" name="MDUpdateAction" type="int8Always0"/>
      <field id="269" name="MDEntryType" type="charAlwaysLowerG"/>
    </group>
  </sbe:message>

  <sbe:message id="35" name="MDIncrementalRefreshSessionStatistics35" blockLength="11" sinceVersion="2" deprecated="10">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="24">
      <field id="270" name="MDEntryPx" type="decimal7" offset="0"/>
      <field id="48" name="SecurityID" type="int32" offset="8"/>
      <field id="83" name="RptSeq" type="uint32" offset="12"/>
      <field id="286" name="OpenCloseSettlFlag" type="OpenCloseSettlFlag" offset="16"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="17"/>
      <field id="269" name="MDEntryType" type="MDEntryTypeStatistics" offset="18"/>
      <field id="271" name="MDEntrySize" type="int32OrNull" offset="19" sinceVersion="8"/>
    </group>
  </sbe:message>

  <sbe:message id="36" name="MDIncrementalRefreshTrade36" blockLength="11" sinceVersion="2" deprecated="9">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="32">
      <field id="270" name="MDEntryPx" type="decimal7" offset="0"/>
      <field id="271" name="MDEntrySize" type="int32" offset="8"/>
      <field id="48" name="SecurityID" type="int32" offset="12"/>
      <field id="83" name="RptSeq" type="uint32" offset="16"/>
      <field id="346" name="NumberOfOrders" type="int32OrNull" offset="20"/>
      <field id="1003" name="TradeID" type="int32" offset="24"/>
      <field id="5797" name="AggressorSide" type="AggressorSide" offset="28"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="29"/>
      <field id="269" name="MDEntryType" type="charAlways2"/>
    </group>
  </sbe:message>

  <sbe:message id="37" name="MDIncrementalRefreshVolume37" blockLength="11" sinceVersion="2">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="16">
      <field id="271" name="MDEntrySize" type="int32" offset="0"/>
      <field id="48" name="SecurityID" type="int32" offset="4"/>
      <field id="83" name="RptSeq" type="uint32" offset="8"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="12"/>
      <field id="269" name="MDEntryType" type="charAlwaysLowerE"/>
    </group>
  </sbe:message>

  <sbe:message id="38" name="SnapshotFullRefresh38" blockLength="59" sinceVersion="2" deprecated="10">
    <field id="369" name="LastMsgSeqNumProcessed" type="uint32" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32" offset="4"/>
    <field id="48" name="SecurityID" type="int32" offset="8"/>
    <field id="83" name="RptSeq" type="uint32" offset="12"/>
    <field id="60" name="TransactTime" type="uint64" offset="16"/>
    <field id="779" name="LastUpdateTime" type="uint64" offset="24"/>
    <field id="75" name="TradeDate" type="uint16OrNull" offset="32"/>
    <field id="1682" name="MDSecurityTradingStatus" type="SecurityTradingStatus" offset="34"/>
    <field id="1149" name="HighLimitPrice" type="decimal7OrNull" offset="35"/>
    <field id="1148" name="LowLimitPrice" type="decimal7OrNull" offset="43"/>
    <field id="1143" name="MaxPriceVariation" type="decimal7OrNull" offset="51"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="22">
      <field id="270" name="MDEntryPx" type="decimal7OrNull" offset="0"/>
      <field id="271" name="MDEntrySize" type="int32OrNull" offset="8"/>
      <field id="346" name="NumberOfOrders" type="int32OrNull" offset="12"/>
      <field id="1023" name="MDPriceLevel" type="int8OrNull" offset="16"/>
      <field id="5796" name="TradingReferenceDate" type="uint16OrNull" offset="17"/>
      <field id="286" name="OpenCloseSettlFlag" type="OpenCloseSettlFlag" offset="19"/>
      <field id="731" name="SettlPriceType" type="SettlPriceType" offset="20"/>
      <field id="269" name="MDEntryType" type="MDEntryType" offset="21"/>
    </group>
  </sbe:message>

  <sbe:message id="39" name="QuoteRequest39" blockLength="35" sinceVersion="3">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="131" name="QuoteReqID" type="text23" offset="8"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="31"/>
    <group id="146" name="NoRelatedSym" dimensionType="groupSize" blockLength="32">
      <field id="55" name="Symbol" type="text20" offset="0"/>
      <field id="48" name="SecurityID" type="int32" offset="20"/>
      <field id="38" name="OrderQty" type="int32OrNull" offset="24"/>
      <field id="537" name="QuoteType" type="int8" offset="28"/>
      <field id="54" name="Side" type="int8OrNull" offset="29"/>
    </group>
  </sbe:message>

  <sbe:message id="41" name="MDInstrumentDefinitionOption41" blockLength="213" sinceVersion="3" deprecated="10">
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32OrNull" offset="1"/>
    <field id="980" name="SecurityUpdateAction" type="SecurityUpdateAction" offset="5"/>
    <field id="779" name="LastUpdateTime" type="uint64" offset="6"/>
    <field id="1682" name="MDSecurityTradingStatus" type="SecurityTradingStatus" offset="14"/>
    <field id="1180" name="ApplID" type="int16" offset="15"/>
    <field id="1300" name="MarketSegmentID" type="uint8" offset="17"/>
    <field id="462" name="UnderlyingProduct" type="uint8" offset="18"/>
    <field id="207" name="SecurityExchange" type="text4" offset="19"/>
    <field id="1151" name="SecurityGroup" type="text6" offset="23"/>
    <field id="6937" name="Asset" type="text6" offset="29"/>
    <field id="55" name="Symbol" type="text20" offset="35"/>
    <field id="48" name="SecurityID" type="int32" offset="55"/>
    <field id="22" name="SecurityIDSource" type="charAlways8"/>
    <field id="167" name="SecurityType" type="text6" offset="59"/>
    <field id="461" name="CFICode" type="text6" offset="65"/>
    <field id="201" name="PutOrCall" type="PutOrCall" offset="71"/>
    <field id="200" name="MaturityMonthYear" type="MaturityMonthYear" offset="72"/>
    <field id="15" name="Currency" type="text3" offset="77"/>
    <field id="202" name="StrikePrice" type="decimal7OrNull" offset="80"/>
    <field id="947" name="StrikeCurrency" type="text3" offset="88"/>
    <field id="120" name="SettlCurrency" type="text3" offset="91"/>
    <field id="9850" name="MinCabPrice" type="decimal7OrNull" offset="94"/>
    <field id="1142" name="MatchAlgorithm" type="char" offset="102"/>
    <field id="562" name="MinTradeVol" type="uint32" offset="103"/>
    <field id="1140" name="MaxTradeVol" type="uint32" offset="107"/>
    <field id="969" name="MinPriceIncrement" type="decimal7OrNull" offset="111"/>
    <field id="1146" name="MinPriceIncrementAmount" type="decimal7OrNull" offset="119"/>
    <field id="9787" name="DisplayFactor" type="decimal7" offset="127"/>
    <field id="6350" name="TickRule" type="int8OrNull" offset="135"/>
    <field id="37702" name="MainFraction" type="uint8OrNull" offset="136"/>
    <field id="37703" name="SubFraction" type="uint8OrNull" offset="137"/>
    <field id="9800" name="PriceDisplayFormat" type="uint8OrNull" offset="138"/>
    <field id="996" name="UnitOfMeasure" type="text30" offset="139"/>
    <field id="1147" name="UnitOfMeasureQty" type="decimal7OrNull" offset="169"/>
    <field id="1150" name="TradingReferencePrice" type="decimal7OrNull" offset="177"/>
    <field id="731" name="SettlPriceType" type="SettlPriceType" offset="185"/>
    <field id="5791" name="ClearedVolume" type="int32OrNull" offset="186"/>
    <field id="5792" name="OpenInterestQty" type="int32OrNull" offset="190"/>
    <field id="1148" name="LowLimitPrice" type="decimal7OrNull" offset="194"/>
    <field id="1149" name="HighLimitPrice" type="decimal7OrNull" offset="202"/>
    <field id="9779" name="UserDefinedInstrument" type="char" offset="210"/>
    <field id="5796" name="TradingReferenceDate" type="uint16OrNull" offset="211" sinceVersion="6"/>
    <group id="864" name="NoEvents" dimensionType="groupSize" blockLength="9">
      <field id="865" name="EventType" type="EventType" offset="0"/>
      <field id="1145" name="EventTime" type="uint64" offset="1"/>
    </group>
    <group id="1141" name="NoMDFeedTypes" dimensionType="groupSize" blockLength="4">
      <field id="1022" name="MDFeedType" type="text3" offset="0"/>
      <field id="264" name="MarketDepth" type="int8" offset="3"/>
    </group>
    <group id="870" name="NoInstAttrib" dimensionType="groupSize" blockLength="4">
      <field id="871" name="InstAttribType" type="int8Always24"/>
      <field id="872" name="InstAttribValue" type="InstAttribValue" offset="0"/>
    </group>
    <group id="1234" name="NoLotTypeRules" dimensionType="groupSize" blockLength="5">
      <field id="1093" name="LotType" type="int8" offset="0"/>
      <field id="1231" name="MinLotSize" type="shortDecimal4OrNull" offset="1"/>
    </group>
    <group id="711" name="NoUnderlyings" dimensionType="groupSize" blockLength="24">
      <field id="309" name="UnderlyingSecurityID" type="int32" offset="0"/>
      <field id="305" name="UnderlyingSecurityIDSource" type="charAlways8"/>
      <field id="311" name="UnderlyingSymbol" type="text20" offset="4"/>
    </group>
    <group id="1647" name="NoRelatedInstruments" dimensionType="groupSize" blockLength="24" sinceVersion="7">
      <field id="1650" name="RelatedSecurityID" type="int32" offset="0"/>
      <field id="1651" name="RelatedSecurityIDSource" type="charAlways8"/>
      <field id="1649" name="RelatedSymbol" type="text20" offset="4"/>
    </group>
  </sbe:message>

  <sbe:message id="42" name="MDIncrementalRefreshTradeSummary42" blockLength="11" sinceVersion="5" deprecated="10">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="32">
      <field id="270" name="MDEntryPx" type="decimal7" offset="0"/>
      <field id="271" name="MDEntrySize" type="int32" offset="8"/>
      <field id="48" name="SecurityID" type="int32" offset="12"/>
      <field id="83" name="RptSeq" type="uint32" offset="16"/>
      <field id="346" name="NumberOfOrders" type="int32OrNull" offset="20"/>
      <field id="5797" name="AggressorSide" type="AggressorSide" offset="24"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="25"/>
      <field id="269" name="MDEntryType" type="charAlways2"/>
      <field id="37711" name="MDTradeEntryID" type="uint32OrNull" offset="26" sinceVersion="7"/>
    </group>
    <group id="37705" name="NoOrderIDEntries" dimensionType="groupSize8Byte" blockLength="16">
      <field id="37" name="OrderID" type="uint64" offset="0"/>
      <field id="32" name="LastQty" type="int32" offset="8"/>
    </group>
  </sbe:message>

  <sbe:message id="43" name="MDIncrementalRefreshOrderBook43" blockLength="11" sinceVersion="7" deprecated="10">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="40">
      <field id="37" name="OrderID" type="uint64OrNull" offset="0"/>
      <field id="37707" name="MDOrderPriority" type="uint64OrNull" offset="8"/>
      <field id="270" name="MDEntryPx" type="decimal7OrNull" offset="16"/>
      <field id="37706" name="MDDisplayQty" type="int32OrNull" offset="24"/>
      <field id="48" name="SecurityID" type="int32" offset="28"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="32"/>
      <field id="269" name="MDEntryType" type="MDEntryTypeBook" offset="33"/>
    </group>
  </sbe:message>

  <sbe:message id="44" name="SnapshotFullRefreshOrderBook44" blockLength="28" sinceVersion="7" deprecated="10">
    <field id="369" name="LastMsgSeqNumProcessed" type="uint32" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32" offset="4"/>
    <field id="48" name="SecurityID" type="int32" offset="8"/>
    <field id="37709" name="NoChunks" type="uint32" offset="12"/>
    <field id="37710" name="CurrentChunk" type="uint32" offset="16"/>
    <field id="60" name="TransactTime" type="uint64" offset="20"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="29">
      <field id="37" name="OrderID" type="uint64" offset="0"/>
      <field id="37707" name="MDOrderPriority" type="uint64OrNull" offset="8"/>
      <field id="270" name="MDEntryPx" type="decimal7" offset="16"/>
      <field id="37706" name="MDDisplayQty" type="int32" offset="24"/>
      <field id="269" name="MDEntryType" type="MDEntryTypeBook" offset="28"/>
    </group>
  </sbe:message>

  <sbe:message id="46" name="MDIncrementalRefreshBook46" blockLength="11" sinceVersion="9">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="32">
      <field id="270" name="MDEntryPx" type="decimal9OrNull" offset="0"/>
      <field id="271" name="MDEntrySize" type="int32OrNull" offset="8"/>
      <field id="48" name="SecurityID" type="int32" offset="12"/>
      <field id="83" name="RptSeq" type="uint32" offset="16"/>
      <field id="346" name="NumberOfOrders" type="int32OrNull" offset="20"/>
      <field id="1023" name="MDPriceLevel" type="uint8" offset="24"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="25"/>
      <field id="269" name="MDEntryType" type="MDEntryTypeBook" offset="26"/>
      <field id="37719" name="TradeableSize" type="int32OrNull" offset="27" sinceVersion="10"/>
    </group>
    <group id="37705" name="NoOrderIDEntries" dimensionType="groupSize8Byte" blockLength="24">
      <field id="37" name="OrderID" type="uint64" offset="0"/>
      <field id="37707" name="MDOrderPriority" type="uint64OrNull" offset="8"/>
      <field id="37706" name="MDDisplayQty" type="int32OrNull" offset="16"/>
      <field id="9633" name="ReferenceID" type="uint8OrNull" offset="20"/>
      <field id="37708" name="OrderUpdateAction" type="OrderUpdateAction" offset="21"/>
    </group>
  </sbe:message>

  <sbe:message id="47" name="MDIncrementalRefreshOrderBook47" blockLength="11" sinceVersion="9">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="40">
      <field id="37" name="OrderID" type="uint64OrNull" offset="0"/>
      <field id="37707" name="MDOrderPriority" type="uint64OrNull" offset="8"/>
      <field id="270" name="MDEntryPx" type="decimal9OrNull" offset="16"/>
      <field id="37706" name="MDDisplayQty" type="int32OrNull" offset="24"/>
      <field id="48" name="SecurityID" type="int32" offset="28"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="32"/>
      <field id="269" name="MDEntryType" type="MDEntryTypeBook" offset="33"/>
    </group>
  </sbe:message>

  <sbe:message id="48" name="MDIncrementalRefreshTradeSummary48" blockLength="11" sinceVersion="9">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="32">
      <field id="270" name="MDEntryPx" type="decimal9" offset="0"/>
      <field id="271" name="MDEntrySize" type="int32" offset="8"/>
      <field id="48" name="SecurityID" type="int32" offset="12"/>
      <field id="83" name="RptSeq" type="uint32" offset="16"/>
      <field id="346" name="NumberOfOrders" type="int32" offset="20"/>
      <field id="5797" name="AggressorSide" type="AggressorSide" offset="24"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="25"/>
      <field id="269" name="MDEntryType" type="charAlways2"/>
      <field id="37711" name="MDTradeEntryID" type="uint32OrNull" offset="26"/>
    </group>
    <group id="37705" name="NoOrderIDEntries" dimensionType="groupSize8Byte" blockLength="16">
      <field id="37" name="OrderID" type="uint64" offset="0"/>
      <field id="32" name="LastQty" type="int32" offset="8"/>
    </group>
  </sbe:message>

  <sbe:message id="49" name="MDIncrementalRefreshDailyStatistics49" blockLength="11" sinceVersion="9">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="32">
      <field id="270" name="MDEntryPx" type="decimal9OrNull" offset="0"/>
      <field id="271" name="MDEntrySize" type="int32OrNull" offset="8"/>
      <field id="48" name="SecurityID" type="int32" offset="12"/>
      <field id="83" name="RptSeq" type="uint32" offset="16"/>
      <field id="5796" name="TradingReferenceDate" type="uint16OrNull" offset="20"/>
      <field id="731" name="SettlPriceType" type="SettlPriceType" offset="22"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="23"/>
      <field id="269" name="MDEntryType" type="MDEntryTypeDailyStatistics" offset="24"/>
    </group>
  </sbe:message>

  <sbe:message id="50" name="MDIncrementalRefreshLimitsBanding50" blockLength="11" sinceVersion="9">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="32">
      <field id="1149" name="HighLimitPrice" type="decimal9OrNull" offset="0"/>
      <field id="1148" name="LowLimitPrice" type="decimal9OrNull" offset="8"/>
      <field id="1143" name="MaxPriceVariation" type="decimal9OrNull" offset="16"/>
      <field id="48" name="SecurityID" type="int32" offset="24"/>
      <field id="83" name="RptSeq" type="uint32" offset="28"/>
      <field id="279" name="MDUpdateAction" type="int8Always0"/>
      <field id="269" name="MDEntryType" type="charAlwaysLowerG"/>
    </group>
  </sbe:message>

  <sbe:message id="51" name="MDIncrementalRefreshSessionStatistics51" blockLength="11" sinceVersion="9">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="24">
      <field id="270" name="MDEntryPx" type="decimal9" offset="0"/>
      <field id="48" name="SecurityID" type="int32" offset="8"/>
      <field id="83" name="RptSeq" type="uint32" offset="12"/>
      <field id="286" name="OpenCloseSettlFlag" type="OpenCloseSettlFlag" offset="16"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="17"/>
      <field id="269" name="MDEntryType" type="MDEntryTypeStatistics" offset="18"/>
      <field id="271" name="MDEntrySize" type="int32OrNull" offset="19"/>
    </group>
  </sbe:message>

  <sbe:message id="52" name="SnapshotFullRefresh52" blockLength="59" sinceVersion="9">
    <field id="369" name="LastMsgSeqNumProcessed" type="uint32" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32" offset="4"/>
    <field id="48" name="SecurityID" type="int32" offset="8"/>
    <field id="83" name="RptSeq" type="uint32" offset="12"/>
    <field id="60" name="TransactTime" type="uint64" offset="16"/>
    <field id="779" name="LastUpdateTime" type="uint64" offset="24"/>
    <field id="75" name="TradeDate" type="uint16OrNull" offset="32"/>
    <field id="1682" name="MDSecurityTradingStatus" type="SecurityTradingStatus" offset="34"/>
    <field id="1149" name="HighLimitPrice" type="decimal9OrNull" offset="35"/>
    <field id="1148" name="LowLimitPrice" type="decimal9OrNull" offset="43"/>
    <field id="1143" name="MaxPriceVariation" type="decimal9OrNull" offset="51"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="22">
      <field id="270" name="MDEntryPx" type="decimal9OrNull" offset="0"/>
      <field id="271" name="MDEntrySize" type="int32OrNull" offset="8"/>
      <field id="346" name="NumberOfOrders" type="int32OrNull" offset="12"/>
      <field id="1023" name="MDPriceLevel" type="int8OrNull" offset="16"/>
      <field id="5796" name="TradingReferenceDate" type="uint16OrNull" offset="17"/>
      <field id="286" name="OpenCloseSettlFlag" type="OpenCloseSettlFlag" offset="19"/>
      <field id="731" name="SettlPriceType" type="SettlPriceType" offset="20"/>
      <field id="269" name="MDEntryType" type="MDEntryType" offset="21"/>
    </group>
  </sbe:message>

  <sbe:message id="53" name="SnapshotFullRefreshOrderBook53" blockLength="28" sinceVersion="9">
    <field id="369" name="LastMsgSeqNumProcessed" type="uint32" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32" offset="4"/>
    <field id="48" name="SecurityID" type="int32" offset="8"/>
    <field id="37709" name="NoChunks" type="uint32" offset="12"/>
    <field id="37710" name="CurrentChunk" type="uint32" offset="16"/>
    <field id="60" name="TransactTime" type="uint64" offset="20"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="29">
      <field id="37" name="OrderID" type="uint64" offset="0"/>
      <field id="37707" name="MDOrderPriority" type="uint64OrNull" offset="8"/>
      <field id="270" name="MDEntryPx" type="decimal9" offset="16"/>
      <field id="37706" name="MDDisplayQty" type="int32" offset="24"/>
      <field id="269" name="MDEntryType" type="MDEntryTypeBook" offset="28"/>
    </group>
  </sbe:message>

  <sbe:message id="54" name="MDInstrumentDefinitionFuture54" blockLength="224" sinceVersion="9">
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32OrNull" offset="1"/>
    <field id="980" name="SecurityUpdateAction" type="SecurityUpdateAction" offset="5"/>
    <field id="779" name="LastUpdateTime" type="uint64" offset="6"/>
    <field id="1682" name="MDSecurityTradingStatus" type="SecurityTradingStatus" offset="14"/>
    <field id="1180" name="ApplID" type="int16" offset="15"/>
    <field id="1300" name="MarketSegmentID" type="uint8" offset="17"/>
    <field id="462" name="UnderlyingProduct" type="uint8" offset="18"/>
    <field id="207" name="SecurityExchange" type="text4" offset="19"/>
    <field id="1151" name="SecurityGroup" type="text6" offset="23"/>
    <field id="6937" name="Asset" type="text6" offset="29"/>
    <field id="55" name="Symbol" type="text20" offset="35"/>
    <field id="48" name="SecurityID" type="int32" offset="55"/>
    <field id="22" name="SecurityIDSource" type="charAlways8"/>
    <field id="167" name="SecurityType" type="text6" offset="59"/>
    <field id="461" name="CFICode" type="text6" offset="65"/>
    <field id="200" name="MaturityMonthYear" type="MaturityMonthYear" offset="71"/>
    <field id="15" name="Currency" type="text3" offset="76"/>
    <field id="120" name="SettlCurrency" type="text3" offset="79"/>
    <field id="1142" name="MatchAlgorithm" type="char" offset="82"/>
    <field id="562" name="MinTradeVol" type="uint32" offset="83"/>
    <field id="1140" name="MaxTradeVol" type="uint32" offset="87"/>
    <field id="969" name="MinPriceIncrement" type="decimal9" offset="91"/>
    <field id="9787" name="DisplayFactor" type="decimal9" offset="99"/>
    <field id="37702" name="MainFraction" type="uint8OrNull" offset="107"/>
    <field id="37703" name="SubFraction" type="uint8OrNull" offset="108"/>
    <field id="9800" name="PriceDisplayFormat" type="uint8OrNull" offset="109"/>
    <field id="996" name="UnitOfMeasure" type="text30" offset="110"/>
    <field id="1147" name="UnitOfMeasureQty" type="decimal9OrNull" offset="140"/>
    <field id="1150" name="TradingReferencePrice" type="decimal9OrNull" offset="148"/>
    <field id="731" name="SettlPriceType" type="SettlPriceType" offset="156"/>
    <field id="5792" name="OpenInterestQty" type="int32OrNull" offset="157"/>
    <field id="5791" name="ClearedVolume" type="int32OrNull" offset="161"/>
    <field id="1149" name="HighLimitPrice" type="decimal9OrNull" offset="165"/>
    <field id="1148" name="LowLimitPrice" type="decimal9OrNull" offset="173"/>
    <field id="1143" name="MaxPriceVariation" type="decimal9OrNull" offset="181"/>
    <field id="5818" name="DecayQuantity" type="int32OrNull" offset="189"/>
    <field id="5819" name="DecayStartDate" type="uint16OrNull" offset="193"/>
    <field id="5849" name="OriginalContractSize" type="int32OrNull" offset="195"/>
    <field id="231" name="ContractMultiplier" type="int32OrNull" offset="199"/>
    <field id="1435" name="ContractMultiplierUnit" type="int8OrNull" offset="203"/>
    <field id="1439" name="FlowScheduleType" type="int8OrNull" offset="204"/>
    <field id="1146" name="MinPriceIncrementAmount" type="decimal9OrNull" offset="205"/>
    <field id="9779" name="UserDefinedInstrument" type="char" offset="213"/>
    <field id="5796" name="TradingReferenceDate" type="uint16OrNull" offset="214"/>
    <field id="37513" name="InstrumentGUID" type="uint64OrNull" offset="216" sinceVersion="10"/>
    <group id="864" name="NoEvents" dimensionType="groupSize" blockLength="9">
      <field id="865" name="EventType" type="EventType" offset="0"/>
      <field id="1145" name="EventTime" type="uint64" offset="1"/>
    </group>
    <group id="1141" name="NoMDFeedTypes" dimensionType="groupSize" blockLength="4">
      <field id="1022" name="MDFeedType" type="text3" offset="0"/>
      <field id="264" name="MarketDepth" type="int8" offset="3"/>
    </group>
    <group id="870" name="NoInstAttrib" dimensionType="groupSize" blockLength="4">
      <field id="871" name="InstAttribType" type="int8Always24"/>
      <field id="872" name="InstAttribValue" type="InstAttribValue" offset="0"/>
    </group>
    <group id="1234" name="NoLotTypeRules" dimensionType="groupSize" blockLength="5">
      <field id="1093" name="LotType" type="int8" offset="0"/>
      <field id="1231" name="MinLotSize" type="shortDecimal4OrNull" offset="1"/>
    </group>
  </sbe:message>

  <sbe:message id="55" name="MDInstrumentDefinitionOption55" blockLength="221" sinceVersion="9">
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32OrNull" offset="1"/>
    <field id="980" name="SecurityUpdateAction" type="SecurityUpdateAction" offset="5"/>
    <field id="779" name="LastUpdateTime" type="uint64" offset="6"/>
    <field id="1682" name="MDSecurityTradingStatus" type="SecurityTradingStatus" offset="14"/>
    <field id="1180" name="ApplID" type="int16" offset="15"/>
    <field id="1300" name="MarketSegmentID" type="uint8" offset="17"/>
    <field id="462" name="UnderlyingProduct" type="uint8" offset="18"/>
    <field id="207" name="SecurityExchange" type="text4" offset="19"/>
    <field id="1151" name="SecurityGroup" type="text6" offset="23"/>
    <field id="6937" name="Asset" type="text6" offset="29"/>
    <field id="55" name="Symbol" type="text20" offset="35"/>
    <field id="48" name="SecurityID" type="int32" offset="55"/>
    <field id="22" name="SecurityIDSource" type="charAlways8"/>
    <field id="167" name="SecurityType" type="text6" offset="59"/>
    <field id="461" name="CFICode" type="text6" offset="65"/>
    <field id="201" name="PutOrCall" type="PutOrCall" offset="71"/>
    <field id="200" name="MaturityMonthYear" type="MaturityMonthYear" offset="72"/>
    <field id="15" name="Currency" type="text3" offset="77"/>
    <field id="202" name="StrikePrice" type="decimal9OrNull" offset="80"/>
    <field id="947" name="StrikeCurrency" type="text3" offset="88"/>
    <field id="120" name="SettlCurrency" type="text3" offset="91"/>
    <field id="9850" name="MinCabPrice" type="decimal9OrNull" offset="94"/>
    <field id="1142" name="MatchAlgorithm" type="char" offset="102"/>
    <field id="562" name="MinTradeVol" type="uint32" offset="103"/>
    <field id="1140" name="MaxTradeVol" type="uint32" offset="107"/>
    <field id="969" name="MinPriceIncrement" type="decimal9OrNull" offset="111"/>
    <field id="1146" name="MinPriceIncrementAmount" type="decimal9OrNull" offset="119"/>
    <field id="9787" name="DisplayFactor" type="decimal9" offset="127"/>
    <field id="6350" name="TickRule" type="int8OrNull" offset="135"/>
    <field id="37702" name="MainFraction" type="uint8OrNull" offset="136"/>
    <field id="37703" name="SubFraction" type="uint8OrNull" offset="137"/>
    <field id="9800" name="PriceDisplayFormat" type="uint8OrNull" offset="138"/>
    <field id="996" name="UnitOfMeasure" type="text30" offset="139"/>
    <field id="1147" name="UnitOfMeasureQty" type="decimal9OrNull" offset="169"/>
    <field id="1150" name="TradingReferencePrice" type="decimal9OrNull" offset="177"/>
    <field id="731" name="SettlPriceType" type="SettlPriceType" offset="185"/>
    <field id="5791" name="ClearedVolume" type="int32OrNull" offset="186"/>
    <field id="5792" name="OpenInterestQty" type="int32OrNull" offset="190"/>
    <field id="1148" name="LowLimitPrice" type="decimal9OrNull" offset="194"/>
    <field id="1149" name="HighLimitPrice" type="decimal9OrNull" offset="202"/>
    <field id="9779" name="UserDefinedInstrument" type="char" offset="210"/>
    <field id="5796" name="TradingReferenceDate" type="uint16OrNull" offset="211"/>
    <field id="37513" name="InstrumentGUID" type="uint64OrNull" offset="213" sinceVersion="10"/>
    <group id="864" name="NoEvents" dimensionType="groupSize" blockLength="9">
      <field id="865" name="EventType" type="EventType" offset="0"/>
      <field id="1145" name="EventTime" type="uint64" offset="1"/>
    </group>
    <group id="1141" name="NoMDFeedTypes" dimensionType="groupSize" blockLength="4">
      <field id="1022" name="MDFeedType" type="text3" offset="0"/>
      <field id="264" name="MarketDepth" type="int8" offset="3"/>
    </group>
    <group id="870" name="NoInstAttrib" dimensionType="groupSize" blockLength="4">
      <field id="871" name="InstAttribType" type="int8Always24"/>
      <field id="872" name="InstAttribValue" type="InstAttribValue" offset="0"/>
    </group>
    <group id="1234" name="NoLotTypeRules" dimensionType="groupSize" blockLength="5">
      <field id="1093" name="LotType" type="int8" offset="0"/>
      <field id="1231" name="MinLotSize" type="shortDecimal4OrNull" offset="1"/>
    </group>
    <group id="711" name="NoUnderlyings" dimensionType="groupSize" blockLength="24">
      <field id="309" name="UnderlyingSecurityID" type="int32" offset="0"/>
      <field id="305" name="UnderlyingSecurityIDSource" type="charAlways8"/>
      <field id="311" name="UnderlyingSymbol" type="text20" offset="4"/>
    </group>
    <group id="1647" name="NoRelatedInstruments" dimensionType="groupSize" blockLength="24">
      <field id="1650" name="RelatedSecurityID" type="int32" offset="0"/>
      <field id="1651" name="RelatedSecurityIDSource" type="charAlways8"/>
      <field id="1649" name="RelatedSymbol" type="text20" offset="4"/>
    </group>
  </sbe:message>

  <sbe:message id="56" name="MDInstrumentDefinitionSpread56" blockLength="255" sinceVersion="9">
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32OrNull" offset="1"/>
    <field id="980" name="SecurityUpdateAction" type="SecurityUpdateAction" offset="5"/>
    <field id="779" name="LastUpdateTime" type="uint64" offset="6"/>
    <field id="1682" name="MDSecurityTradingStatus" type="SecurityTradingStatus" offset="14"/>
    <field id="1180" name="ApplID" type="int16" offset="15"/>
    <field id="1300" name="MarketSegmentID" type="uint8" offset="17"/>
    <field id="462" name="UnderlyingProduct" type="uint8OrNull" offset="18"/>
    <field id="207" name="SecurityExchange" type="text4" offset="19"/>
    <field id="1151" name="SecurityGroup" type="text6" offset="23"/>
    <field id="6937" name="Asset" type="text6" offset="29"/>
    <field id="55" name="Symbol" type="text20" offset="35"/>
    <field id="48" name="SecurityID" type="int32" offset="55"/>
    <field id="22" name="SecurityIDSource" type="charAlways8"/>
    <field id="167" name="SecurityType" type="text6" offset="59"/>
    <field id="461" name="CFICode" type="text6" offset="65"/>
    <field id="200" name="MaturityMonthYear" type="MaturityMonthYear" offset="71"/>
    <field id="15" name="Currency" type="text3" offset="76"/>
    <field id="762" name="SecuritySubType" type="text5" offset="79"/>
    <field id="9779" name="UserDefinedInstrument" type="char" offset="84"/>
    <field id="1142" name="MatchAlgorithm" type="char" offset="85"/>
    <field id="562" name="MinTradeVol" type="uint32" offset="86"/>
    <field id="1140" name="MaxTradeVol" type="uint32" offset="90"/>
    <field id="969" name="MinPriceIncrement" type="decimal9OrNull" offset="94"/>
    <field id="9787" name="DisplayFactor" type="decimal9" offset="102"/>
    <field id="9800" name="PriceDisplayFormat" type="uint8OrNull" offset="110"/>
    <field id="5770" name="PriceRatio" type="decimal9OrNull" offset="111"/>
    <field id="6350" name="TickRule" type="int8OrNull" offset="119"/>
    <field id="996" name="UnitOfMeasure" type="text30" offset="120"/>
    <field id="1150" name="TradingReferencePrice" type="decimal9OrNull" offset="150"/>
    <field id="731" name="SettlPriceType" type="SettlPriceType" offset="158"/>
    <field id="5792" name="OpenInterestQty" type="int32OrNull" offset="159"/>
    <field id="5791" name="ClearedVolume" type="int32OrNull" offset="163"/>
    <field id="1149" name="HighLimitPrice" type="decimal9OrNull" offset="167"/>
    <field id="1148" name="LowLimitPrice" type="decimal9OrNull" offset="175"/>
    <field id="1143" name="MaxPriceVariation" type="decimal9OrNull" offset="183"/>
    <field id="37702" name="MainFraction" type="uint8OrNull" offset="191"/>
    <field id="37703" name="SubFraction" type="uint8OrNull" offset="192"/>
    <field id="5796" name="TradingReferenceDate" type="uint16OrNull" offset="193"/>
    <field id="1196" name="PriceQuoteMethod" type="text5" offset="195" sinceVersion="10"/>
    <field id="37721" name="RiskSet" type="text6" offset="200" sinceVersion="10"/>
    <field id="37722" name="MarketSet" type="text6" offset="206" sinceVersion="10"/>
    <field id="37513" name="InstrumentGUID" type="uint64OrNull" offset="212" sinceVersion="10"/>
    <field id="2714" name="FinancialInstrumentFullName" type="text35" offset="220" sinceVersion="10"/>
    <group id="864" name="NoEvents" dimensionType="groupSize" blockLength="9">
      <field id="865" name="EventType" type="EventType" offset="0"/>
      <field id="1145" name="EventTime" type="uint64" offset="1"/>
    </group>
    <group id="1141" name="NoMDFeedTypes" dimensionType="groupSize" blockLength="4">
      <field id="1022" name="MDFeedType" type="text3" offset="0"/>
      <field id="264" name="MarketDepth" type="int8" offset="3"/>
    </group>
    <group id="870" name="NoInstAttrib" dimensionType="groupSize" blockLength="4">
      <field id="871" name="InstAttribType" type="int8Always24"/>
      <field id="872" name="InstAttribValue" type="InstAttribValue" offset="0"/>
    </group>
    <group id="1234" name="NoLotTypeRules" dimensionType="groupSize" blockLength="5">
      <field id="1093" name="LotType" type="int8" offset="0"/>
      <field id="1231" name="MinLotSize" type="shortDecimal4OrNull" offset="1"/>
    </group>
    <group id="555" name="NoLegs" dimensionType="groupSize" blockLength="18">
      <field id="602" name="LegSecurityID" type="int32" offset="0"/>
      <field id="603" name="LegSecurityIDSource" type="charAlways8"/>
      <field id="624" name="LegSide" type="LegSide" offset="4"/>
      <field id="623" name="LegRatioQty" type="int8" offset="5"/>
      <field id="566" name="LegPrice" type="decimal9OrNull" offset="6"/>
      <field id="1017" name="LegOptionDelta" type="shortDecimal4OrNull" offset="14"/>
    </group>
  </sbe:message>

  <sbe:message id="57" name="MDInstrumentDefinitionFixedIncome57" blockLength="338" sinceVersion="10">
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32OrNull" offset="1"/>
    <field id="980" name="SecurityUpdateAction" type="SecurityUpdateAction" offset="5"/>
    <field id="779" name="LastUpdateTime" type="uint64" offset="6"/>
    <field id="1682" name="MDSecurityTradingStatus" type="SecurityTradingStatus" offset="14"/>
    <field id="1180" name="ApplID" type="int16" offset="15"/>
    <field id="1300" name="MarketSegmentID" type="uint8" offset="17"/>
    <field id="462" name="UnderlyingProduct" type="uint8" offset="18"/>
    <field id="207" name="SecurityExchange" type="text4" offset="19"/>
    <field id="1151" name="SecurityGroup" type="text6" offset="23"/>
    <field id="6937" name="Asset" type="text6" offset="29"/>
    <field id="55" name="Symbol" type="text20" offset="35"/>
    <field id="48" name="SecurityID" type="int32" offset="55"/>
    <field id="22" name="SecurityIDSource" type="charAlways8"/>
    <field id="167" name="SecurityType" type="text6" offset="59"/>
    <field id="461" name="CFICode" type="text6" offset="65"/>
    <field id="15" name="Currency" type="text3" offset="71"/>
    <field id="120" name="SettlCurrency" type="text3" offset="74"/>
    <field id="1142" name="MatchAlgorithm" type="char" offset="77"/>
    <field id="562" name="MinTradeVol" type="uint32" offset="78"/>
    <field id="1140" name="MaxTradeVol" type="uint32" offset="82"/>
    <field id="969" name="MinPriceIncrement" type="decimal9OrNull" offset="86"/>
    <field id="9787" name="DisplayFactor" type="decimal9" offset="94"/>
    <field id="37702" name="MainFraction" type="uint8OrNull" offset="102"/>
    <field id="37703" name="SubFraction" type="uint8OrNull" offset="103"/>
    <field id="9800" name="PriceDisplayFormat" type="uint8OrNull" offset="104"/>
    <field id="996" name="UnitOfMeasure" type="text30" offset="105"/>
    <field id="1147" name="UnitOfMeasureQty" type="decimal9OrNull" offset="135"/>
    <field id="1150" name="TradingReferencePrice" type="decimal9OrNull" offset="143"/>
    <field id="5796" name="TradingReferenceDate" type="uint16OrNull" offset="151"/>
    <field id="1149" name="HighLimitPrice" type="decimal9OrNull" offset="153"/>
    <field id="1148" name="LowLimitPrice" type="decimal9OrNull" offset="161"/>
    <field id="1143" name="MaxPriceVariation" type="decimal9OrNull" offset="169"/>
    <field id="1146" name="MinPriceIncrementAmount" type="decimal9OrNull" offset="177"/>
    <field id="225" name="IssueDate" type="uint16OrNull" offset="185"/>
    <field id="873" name="DatedDate" type="uint16OrNull" offset="187"/>
    <field id="541" name="MaturityDate" type="uint16OrNull" offset="189"/>
    <field id="223" name="CouponRate" type="decimal9OrNull" offset="191"/>
    <field id="37723" name="ParValue" type="decimal9OrNull" offset="199"/>
    <field id="1949" name="CouponFrequencyUnit" type="text3" offset="207"/>
    <field id="1948" name="CouponFrequencyPeriod" type="uint16OrNull" offset="210"/>
    <field id="1950" name="CouponDayCount" type="text20" offset="212"/>
    <field id="470" name="CountryOfIssue" type="text2" offset="232"/>
    <field id="106" name="Issuer" type="text25" offset="234"/>
    <field id="2714" name="FinancialInstrumentFullName" type="text35" offset="259"/>
    <field id="455" name="SecurityAltID" type="text12" offset="294"/>
    <field id="456" name="SecurityAltIDSource" type="SecurityAltIDSource" offset="306"/>
    <field id="1196" name="PriceQuoteMethod" type="text5" offset="307"/>
    <field id="9736" name="PartyRoleClearingOrg" type="text5" offset="312"/>
    <field id="9779" name="UserDefinedInstrument" type="char" offset="317"/>
    <field id="37721" name="RiskSet" type="text6" offset="318"/>
    <field id="37722" name="MarketSet" type="text6" offset="324"/>
    <field id="37513" name="InstrumentGUID" type="uint64OrNull" offset="330"/>
    <group id="864" name="NoEvents" dimensionType="groupSize" blockLength="9">
      <field id="865" name="EventType" type="EventType" offset="0"/>
      <field id="1145" name="EventTime" type="uint64" offset="1"/>
    </group>
    <group id="1141" name="NoMDFeedTypes" dimensionType="groupSize" blockLength="4">
      <field id="1022" name="MDFeedType" type="text3" offset="0"/>
      <field id="264" name="MarketDepth" type="int8" offset="3"/>
    </group>
    <group id="870" name="NoInstAttrib" dimensionType="groupSize" blockLength="4">
      <field id="871" name="InstAttribType" type="int8Always24"/>
      <field id="872" name="InstAttribValue" type="InstAttribValue" offset="0"/>
    </group>
    <group id="1234" name="NoLotTypeRules" dimensionType="groupSize" blockLength="5">
      <field id="1093" name="LotType" type="int8" offset="0"/>
      <field id="1231" name="MinLotSize" type="shortDecimal4OrNull" offset="1"/>
    </group>
  </sbe:message>

  <sbe:message id="58" name="MDInstrumentDefinitionRepo58" blockLength="276" sinceVersion="10">
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32OrNull" offset="1"/>
    <field id="980" name="SecurityUpdateAction" type="SecurityUpdateAction" offset="5"/>
    <field id="779" name="LastUpdateTime" type="uint64" offset="6"/>
    <field id="1682" name="MDSecurityTradingStatus" type="SecurityTradingStatus" offset="14"/>
    <field id="1180" name="ApplID" type="int16" offset="15"/>
    <field id="1300" name="MarketSegmentID" type="uint8" offset="17"/>
    <field id="462" name="UnderlyingProduct" type="uint8" offset="18"/>
    <field id="207" name="SecurityExchange" type="text4" offset="19"/>
    <field id="1151" name="SecurityGroup" type="text6" offset="23"/>
    <field id="6937" name="Asset" type="text6" offset="29"/>
    <field id="55" name="Symbol" type="text20" offset="35"/>
    <field id="48" name="SecurityID" type="int32" offset="55"/>
    <field id="22" name="SecurityIDSource" type="charAlways8"/>
    <field id="167" name="SecurityType" type="text6" offset="59"/>
    <field id="461" name="CFICode" type="text6" offset="65"/>
    <field id="15" name="Currency" type="text3" offset="71"/>
    <field id="120" name="SettlCurrency" type="text3" offset="74"/>
    <field id="1142" name="MatchAlgorithm" type="char" offset="77"/>
    <field id="562" name="MinTradeVol" type="uint32" offset="78"/>
    <field id="1140" name="MaxTradeVol" type="uint32" offset="82"/>
    <field id="969" name="MinPriceIncrement" type="decimal9" offset="86"/>
    <field id="9787" name="DisplayFactor" type="decimal9" offset="94"/>
    <field id="996" name="UnitOfMeasure" type="text30" offset="102"/>
    <field id="1147" name="UnitOfMeasureQty" type="decimal9OrNull" offset="132"/>
    <field id="1150" name="TradingReferencePrice" type="decimal9OrNull" offset="140"/>
    <field id="5796" name="TradingReferenceDate" type="uint16OrNull" offset="148"/>
    <field id="1149" name="HighLimitPrice" type="decimal9OrNull" offset="150"/>
    <field id="1148" name="LowLimitPrice" type="decimal9OrNull" offset="158"/>
    <field id="1143" name="MaxPriceVariation" type="decimal9OrNull" offset="166"/>
    <field id="2714" name="FinancialInstrumentFullName" type="text35" offset="174"/>
    <field id="9736" name="PartyRoleClearingOrg" type="text5" offset="209"/>
    <field id="916" name="StartDate" type="uint16OrNull" offset="214"/>
    <field id="917" name="EndDate" type="uint16OrNull" offset="216"/>
    <field id="788" name="TerminationType" type="text8" offset="218"/>
    <field id="762" name="SecuritySubType" type="RepoSubType" offset="226"/>
    <field id="37714" name="MoneyOrPar" type="MoneyOrPar" offset="227"/>
    <field id="37715" name="MaxNoOfSubstitutions" type="uint8" offset="228"/>
    <field id="1196" name="PriceQuoteMethod" type="text5" offset="229"/>
    <field id="9779" name="UserDefinedInstrument" type="char" offset="234"/>
    <field id="37721" name="RiskSet" type="text6" offset="235"/>
    <field id="37722" name="MarketSet" type="text6" offset="241"/>
    <field id="37513" name="InstrumentGUID" type="uint64OrNull" offset="247"/>
    <field id="37716" name="TermCode" type="text20" offset="255" sinceVersion="11"/>
    <field id="6651" name="BrokenDateTermType" type="uint8OrNull" offset="275" sinceVersion="13"/>
    <group id="864" name="NoEvents" dimensionType="groupSize" blockLength="9">
      <field id="865" name="EventType" type="EventType" offset="0"/>
      <field id="1145" name="EventTime" type="uint64" offset="1"/>
    </group>
    <group id="1141" name="NoMDFeedTypes" dimensionType="groupSize" blockLength="4">
      <field id="1022" name="MDFeedType" type="text3" offset="0"/>
      <field id="264" name="MarketDepth" type="int8" offset="3"/>
    </group>
    <group id="870" name="NoInstAttrib" dimensionType="groupSize" blockLength="4">
      <field id="871" name="InstAttribType" type="int8Always24"/>
      <field id="872" name="InstAttribValue" type="InstAttribValue" offset="0"/>
    </group>
    <group id="1234" name="NoLotTypeRules" dimensionType="groupSize" blockLength="5">
      <field id="1093" name="LotType" type="int8" offset="0"/>
      <field id="1231" name="MinLotSize" type="shortDecimal4OrNull" offset="1"/>
    </group>
    <group id="711" name="NoUnderlyings" dimensionType="groupSize" blockLength="118">
      <field id="311" name="UnderlyingSymbol" type="text20" offset="0"/>
      <field id="309" name="UnderlyingSecurityID" type="int32OrNull" offset="20"/>
      <field id="305" name="UnderlyingSecurityIDSource" type="charAlways8"/>
      <field id="458" name="UnderlyingSecurityAltID" type="text12" offset="24"/>
      <field id="459" name="UnderlyingSecurityAltIDSource" type="SecurityAltIDSource" offset="36"/>
      <field id="2720" name="UnderlyingFinancialInstrumentFullName" type="text35" offset="37"/>
      <field id="310" name="UnderlyingSecurityType" type="text6" offset="72"/>
      <field id="592" name="UnderlyingCountryOfIssue" type="text2" offset="78"/>
      <field id="306" name="UnderlyingIssuer" type="text25" offset="80"/>
      <field id="37717" name="UnderlyingMaxLifeTime" type="uint8OrNull" offset="105"/>
      <field id="37718" name="UnderlyingMinDaysToMaturity" type="uint16OrNull" offset="106"/>
      <field id="37519" name="UnderlyingInstrumentGUID" type="uint64OrNull" offset="108" sinceVersion="11"/>
      <field id="542" name="UnderlyingMaturityDate" type="uint16OrNull" offset="116" sinceVersion="11"/>
    </group>
    <group id="1647" name="NoRelatedInstruments" dimensionType="groupSize" blockLength="32">
      <field id="1650" name="RelatedSecurityID" type="int32" offset="0"/>
      <field id="1651" name="RelatedSecurityIDSource" type="charAlways8"/>
      <field id="1649" name="RelatedSymbol" type="text20" offset="4"/>
      <field id="37724" name="RelatedInstrumentGUID" type="uint64OrNull" offset="24"/>
    </group>
    <group id="39026" name="NoBrokenDates" dimensionType="groupSize" blockLength="16" sinceVersion="13">
      <field id="39031" name="BrokenDateGUID" type="uint64" offset="0"/>
      <field id="39027" name="BrokenDateSecurityID" type="int32" offset="8"/>
      <field id="6748" name="BrokenDateStart" type="uint16OrNull" offset="12"/>
      <field id="6741" name="BrokenDateEnd" type="uint16OrNull" offset="14"/>
    </group>
  </sbe:message>

  <sbe:message id="59" name="SnapshotRefreshTopOrders59" blockLength="13" sinceVersion="10">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <field id="48" name="SecurityID" type="int32" offset="9"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="29">
      <field id="37" name="OrderID" type="uint64" offset="0"/>
      <field id="37707" name="MDOrderPriority" type="uint64" offset="8"/>
      <field id="270" name="MDEntryPx" type="decimal9" offset="16"/>
      <field id="37706" name="MDDisplayQty" type="int32" offset="24"/>
      <field id="269" name="MDEntryType" type="MDEntryTypeBook" offset="28"/>
    </group>
  </sbe:message>

  <sbe:message id="60" name="SecurityStatusWorkup60" blockLength="30" sinceVersion="10">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="270" name="MDEntryPx" type="decimal9OrNull" offset="8"/>
    <field id="48" name="SecurityID" type="int32" offset="16"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="20"/>
    <field id="75" name="TradeDate" type="uint16OrNull" offset="21"/>
    <field id="820" name="TradeLinkID" type="uint32" offset="23"/>
    <field id="326" name="SecurityTradingStatus" type="WorkupTradingStatus" offset="27"/>
    <field id="327" name="HaltReason" type="HaltReason" offset="28"/>
    <field id="1174" name="SecurityTradingEvent" type="SecurityTradingEvent" offset="29"/>
    <group id="37705" name="NoOrderIDEntries" dimensionType="groupSize" blockLength="10">
      <field id="37" name="OrderID" type="uint64" offset="0"/>
      <field id="54" name="Side" type="Side" offset="8"/>
      <field id="1057" name="AggressorIndicator" type="AggressorFlag" offset="9"/>
    </group>
  </sbe:message>

  <sbe:message id="61" name="SnapshotFullRefreshTCP61" blockLength="37" sinceVersion="10">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <field id="48" name="SecurityID" type="int32" offset="9"/>
    <field id="1149" name="HighLimitPrice" type="decimal9OrNull" offset="13"/>
    <field id="1148" name="LowLimitPrice" type="decimal9OrNull" offset="21"/>
    <field id="1143" name="MaxPriceVariation" type="decimal9OrNull" offset="29"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="26">
      <field id="270" name="MDEntryPx" type="decimal9OrNull" offset="0"/>
      <field id="271" name="MDEntrySize" type="int32OrNull" offset="8"/>
      <field id="37719" name="TradeableSize" type="int32OrNull" offset="12"/>
      <field id="346" name="NumberOfOrders" type="int32OrNull" offset="16"/>
      <field id="1023" name="MDPriceLevel" type="int8OrNull" offset="20"/>
      <field id="286" name="OpenCloseSettlFlag" type="OpenCloseSettlFlag" offset="21"/>
      <field id="269" name="MDEntryType" type="MDEntryType" offset="22"/>
      <field id="5796" name="TradingReferenceDate" type="uint16OrNull" offset="23"/>
      <field id="731" name="SettlPriceType" type="SettlPriceType" offset="25"/>
    </group>
  </sbe:message>

  <sbe:message id="62" name="CollateralMarketValue62" blockLength="11" sinceVersion="11">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="40">
      <field id="458" name="UnderlyingSecurityAltID" type="text12" offset="0"/>
      <field id="459" name="UnderlyingSecurityAltIDSource" type="SecurityAltIDSource" offset="12"/>
      <field id="2689" name="CollateralMarketPrice" type="decimal9" offset="13"/>
      <field id="37001" name="DirtyPrice" type="decimal9" offset="21"/>
      <field id="37519" name="UnderlyingInstrumentGUID" type="uint64" offset="29"/>
      <field id="1500" name="MDStreamID" type="PriceSource" offset="37"/>
    </group>
  </sbe:message>

  <sbe:message id="63" name="MDInstrumentDefinitionFX63" blockLength="337" sinceVersion="12">
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32OrNull" offset="1"/>
    <field id="980" name="SecurityUpdateAction" type="SecurityUpdateAction" offset="5"/>
    <field id="779" name="LastUpdateTime" type="uint64" offset="6"/>
    <field id="1682" name="MDSecurityTradingStatus" type="SecurityTradingStatus" offset="14"/>
    <field id="1180" name="ApplID" type="int16" offset="15"/>
    <field id="1300" name="MarketSegmentID" type="uint8" offset="17"/>
    <field id="462" name="UnderlyingProduct" type="uint8" offset="18"/>
    <field id="207" name="SecurityExchange" type="text4" offset="19"/>
    <field id="1151" name="SecurityGroup" type="text6" offset="23"/>
    <field id="6937" name="Asset" type="text6" offset="29"/>
    <field id="55" name="Symbol" type="text20" offset="35"/>
    <field id="48" name="SecurityID" type="int32" offset="55"/>
    <field id="22" name="SecurityIDSource" type="charAlways8"/>
    <field id="167" name="SecurityType" type="text6" offset="59"/>
    <field id="461" name="CFICode" type="text6" offset="65"/>
    <field id="15" name="Currency" type="text3" offset="71"/>
    <field id="120" name="SettlCurrency" type="text3" offset="74"/>
    <field id="1524" name="PriceQuoteCurrency" type="text3" offset="77"/>
    <field id="1142" name="MatchAlgorithm" type="char" offset="80"/>
    <field id="562" name="MinTradeVol" type="uint32" offset="81"/>
    <field id="1140" name="MaxTradeVol" type="uint32" offset="85"/>
    <field id="969" name="MinPriceIncrement" type="decimal9" offset="89"/>
    <field id="9787" name="DisplayFactor" type="decimal9" offset="97"/>
    <field id="2349" name="PricePrecision" type="uint8" offset="105"/>
    <field id="996" name="UnitOfMeasure" type="text30" offset="106"/>
    <field id="1147" name="UnitOfMeasureQty" type="decimal9OrNull" offset="136"/>
    <field id="1149" name="HighLimitPrice" type="decimal9OrNull" offset="144"/>
    <field id="1148" name="LowLimitPrice" type="decimal9OrNull" offset="152"/>
    <field id="1143" name="MaxPriceVariation" type="decimal9OrNull" offset="160"/>
    <field id="9779" name="UserDefinedInstrument" type="char" offset="168"/>
    <field id="2714" name="FinancialInstrumentFullName" type="text35" offset="169"/>
    <field id="37725" name="FXCurrencySymbol" type="text7" offset="204"/>
    <field id="63" name="SettlType" type="text3" offset="211"/>
    <field id="37730" name="InterveningDays" type="uint16" offset="214"/>
    <field id="2796" name="FXBenchmarkRateFix" type="text20" offset="216"/>
    <field id="1446" name="RateSource" type="text12" offset="236"/>
    <field id="37726" name="FixRateLocalTime" type="text8" offset="248"/>
    <field id="37727" name="FixRateLocalTimeZone" type="text20" offset="256"/>
    <field id="37731" name="MinQuoteLife" type="uint32" offset="276"/>
    <field id="37728" name="MaxPriceDiscretionOffset" type="decimal9" offset="280"/>
    <field id="37513" name="InstrumentGUID" type="uint64OrNull" offset="288"/>
    <field id="200" name="MaturityMonthYear" type="MaturityMonthYear" offset="296"/>
    <field id="37734" name="SettlementLocale" type="text8" offset="301"/>
    <field id="37739" name="AltMinPriceIncrement" type="decimal9OrNull" offset="309" sinceVersion="13"/>
    <field id="37738" name="AltMinQuoteLife" type="uint32OrNull" offset="317" sinceVersion="13"/>
    <field id="37742" name="AltPriceIncrementConstraint" type="decimal9OrNull" offset="321" sinceVersion="13"/>
    <field id="37743" name="MaxBidAskConstraint" type="decimal9OrNull" offset="329" sinceVersion="13"/>
    <group id="864" name="NoEvents" dimensionType="groupSize" blockLength="9">
      <field id="865" name="EventType" type="EventType" offset="0"/>
      <field id="1145" name="EventTime" type="uint64" offset="1"/>
    </group>
    <group id="1141" name="NoMDFeedTypes" dimensionType="groupSize" blockLength="4">
      <field id="1022" name="MDFeedType" type="text3" offset="0"/>
      <field id="264" name="MarketDepth" type="int8" offset="3"/>
    </group>
    <group id="870" name="NoInstAttrib" dimensionType="groupSize" blockLength="4">
      <field id="871" name="InstAttribType" type="int8Always24"/>
      <field id="872" name="InstAttribValue" type="InstAttribValue" offset="0"/>
    </group>
    <group id="1234" name="NoLotTypeRules" dimensionType="groupSize" blockLength="9">
      <field id="1093" name="LotType" type="int8" offset="0"/>
      <field id="1231" name="MinLotSize" type="uint64" offset="1"/>
    </group>
    <group id="386" name="NoTradingSessions" dimensionType="groupSize" blockLength="18">
      <field id="75" name="TradeDate" type="uint16OrNull" offset="0"/>
      <field id="64" name="SettlDate" type="uint16OrNull" offset="2"/>
      <field id="541" name="MaturityDate" type="uint16OrNull" offset="4"/>
      <field id="455" name="SecurityAltID" type="text12" offset="6"/>
      <field id="456" name="SecurityAltIDSource" type="uint8Always4"/>
    </group>
  </sbe:message>

  <sbe:message id="64" name="MDIncrementalRefreshBookLongQty64" blockLength="11" sinceVersion="12">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="32">
      <field id="270" name="MDEntryPx" type="decimal9OrNull" offset="0"/>
      <field id="271" name="MDEntrySize" type="uint64OrNull" offset="8"/>
      <field id="48" name="SecurityID" type="int32" offset="16"/>
      <field id="83" name="RptSeq" type="uint32" offset="20"/>
      <field id="346" name="NumberOfOrders" type="int32OrNull" offset="24"/>
      <field id="1023" name="MDPriceLevel" type="uint8" offset="28"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="29"/>
      <field id="269" name="MDEntryType" type="MDEntryTypeBook" offset="30"/>
    </group>
    <group id="37705" name="NoOrderIDEntries" dimensionType="groupSize8Byte" blockLength="24">
      <field id="37" name="OrderID" type="uint64" offset="0"/>
      <field id="37707" name="MDOrderPriority" type="uint64OrNull" offset="8"/>
      <field id="37706" name="MDDisplayQty" type="int32OrNull" offset="16"/>
      <field id="9633" name="ReferenceID" type="uint8OrNull" offset="20"/>
      <field id="37708" name="OrderUpdateAction" type="OrderUpdateAction" offset="21"/>
    </group>
  </sbe:message>

  <sbe:message id="65" name="MDIncrementalRefreshTradeSummaryLongQty65" blockLength="11" sinceVersion="12">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="40">
      <field id="270" name="MDEntryPx" type="decimal9" offset="0"/>
      <field id="271" name="MDEntrySize" type="uint64" offset="8"/>
      <field id="48" name="SecurityID" type="int32" offset="16"/>
      <field id="83" name="RptSeq" type="uint32" offset="20"/>
      <field id="346" name="NumberOfOrders" type="int32" offset="24"/>
      <field id="37711" name="MDTradeEntryID" type="uint32" offset="28"/>
      <field id="5797" name="AggressorSide" type="AggressorSide" offset="32"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="33"/>
      <field id="269" name="MDEntryType" type="charAlways2"/>
    </group>
    <group id="37705" name="NoOrderIDEntries" dimensionType="groupSize8Byte" blockLength="16">
      <field id="37" name="OrderID" type="uint64" offset="0"/>
      <field id="32" name="LastQty" type="int32" offset="8"/>
    </group>
  </sbe:message>

  <sbe:message id="66" name="MDIncrementalRefreshVolumeLongQty66" blockLength="11" sinceVersion="12">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="24">
      <field id="271" name="MDEntrySize" type="uint64" offset="0"/>
      <field id="48" name="SecurityID" type="int32" offset="8"/>
      <field id="83" name="RptSeq" type="uint32" offset="12"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="16"/>
      <field id="269" name="MDEntryType" type="charAlwaysLowerE"/>
    </group>
  </sbe:message>

  <sbe:message id="67" name="MDIncrementalRefreshSessionStatisticsLongQty67" blockLength="11" sinceVersion="12">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="32">
      <field id="270" name="MDEntryPx" type="decimal9" offset="0"/>
      <field id="271" name="MDEntrySize" type="uint64OrNull" offset="8"/>
      <field id="48" name="SecurityID" type="int32" offset="16"/>
      <field id="83" name="RptSeq" type="uint32" offset="20"/>
      <field id="286" name="OpenCloseSettlFlag" type="OpenCloseSettlFlag" offset="24"/>
      <field id="279" name="MDUpdateAction" type="MDUpdateAction" offset="25"/>
      <field id="269" name="MDEntryType" type="MDEntryTypeStatistics" offset="26"/>
    </group>
  </sbe:message>

  <sbe:message id="68" name="SnapshotFullRefreshTCPLongQty68" blockLength="37" sinceVersion="12">
    <field id="60" name="TransactTime" type="uint64" offset="0"/>
    <field id="5799" name="MatchEventIndicator" type="MatchEventIndicator" offset="8"/>
    <field id="48" name="SecurityID" type="int32" offset="9"/>
    <field id="1149" name="HighLimitPrice" type="decimal9OrNull" offset="13"/>
    <field id="1148" name="LowLimitPrice" type="decimal9OrNull" offset="21"/>
    <field id="1143" name="MaxPriceVariation" type="decimal9OrNull" offset="29"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="23">
      <field id="270" name="MDEntryPx" type="decimal9OrNull" offset="0"/>
      <field id="271" name="MDEntrySize" type="uint64OrNull" offset="8"/>
      <field id="346" name="NumberOfOrders" type="int32OrNull" offset="16"/>
      <field id="1023" name="MDPriceLevel" type="uint8OrNull" offset="20"/>
      <field id="286" name="OpenCloseSettlFlag" type="OpenCloseSettlFlag" offset="21"/>
      <field id="269" name="MDEntryType" type="MDEntryType" offset="22"/>
    </group>
  </sbe:message>

  <sbe:message id="69" name="SnapshotFullRefreshLongQty69" blockLength="59" sinceVersion="12">
    <field id="369" name="LastMsgSeqNumProcessed" type="uint32" offset="0"/>
    <field id="911" name="TotNumReports" type="uint32" offset="4"/>
    <field id="48" name="SecurityID" type="int32" offset="8"/>
    <field id="83" name="RptSeq" type="uint32" offset="12"/>
    <field id="60" name="TransactTime" type="uint64" offset="16"/>
    <field id="779" name="LastUpdateTime" type="uint64" offset="24"/>
    <field id="75" name="TradeDate" type="uint16OrNull" offset="32"/>
    <field id="1682" name="MDSecurityTradingStatus" type="SecurityTradingStatus" offset="34"/>
    <field id="1149" name="HighLimitPrice" type="decimal9OrNull" offset="35"/>
    <field id="1148" name="LowLimitPrice" type="decimal9OrNull" offset="43"/>
    <field id="1143" name="MaxPriceVariation" type="decimal9OrNull" offset="51"/>
    <group id="268" name="NoMDEntries" dimensionType="groupSize" blockLength="23">
      <field id="270" name="MDEntryPx" type="decimal9OrNull" offset="0"/>
      <field id="271" name="MDEntrySize" type="uint64OrNull" offset="8"/>
      <field id="346" name="NumberOfOrders" type="int32OrNull" offset="16"/>
      <field id="1023" name="MDPriceLevel" type="uint8OrNull" offset="20"/>
      <field id="286" name="OpenCloseSettlFlag" type="OpenCloseSettlFlag" offset="21"/>
      <field id="269" name="MDEntryType" type="MDEntryType" offset="22"/>
    </group>
  </sbe:message>
</sbe:messageSchema>
