<?xml version="1.0" encoding="UTF-8"?>
<!-- The simulator's channel, in the form of CME's config.xml. -->
<configuration environment="SIMULATED">
  <channel id="900" label="Simulated futures">
    <connections>
      <connection id="900IA">
        <type feed-type="I">Incremental</type>
        <protocol>UDP/IP</protocol>
        <ip>239.255.0.1</ip>
        <port>14900</port>
        <feed>A</feed>
      </connection>
      <connection id="900IB">
        <type feed-type="I">Incremental</type>
        <protocol>UDP/IP</protocol>
        <ip>239.255.0.11</ip>
        <port>15900</port>
        <feed>B</feed>
      </connection>
      <connection id="900SA">
        <type feed-type="S">Snapshot</type>
        <protocol>UDP/IP</protocol>
        <ip>239.255.0.2</ip>
        <port>14900</port>
        <feed>A</feed>
      </connection>
      <connection id="900SB">
        <type feed-type="S">Snapshot</type>
        <protocol>UDP/IP</protocol>
        <ip>239.255.0.12</ip>
        <port>15900</port>
        <feed>B</feed>
      </connection>
      <connection id="900NA">
        <type feed-type="N">Definitions</type>
        <protocol>UDP/IP</protocol>
        <ip>239.255.0.4</ip>
        <port>14900</port>
        <feed>A</feed>
      </connection>
      <connection id="900NB">
        <type feed-type="N">Definitions</type>
        <protocol>UDP/IP</protocol>
        <ip>239.255.0.14</ip>
        <port>15900</port>
        <feed>B</feed>
      </connection>
    </connections>
  </channel>
</configuration>
