<?xml version='1.0' encoding='UTF-8'?>
<configuration>
  <channel id="900" label="Simulated futures">
    <connections>
      <connection>
        <type feed-type="I"/>
        <ip>239.255.0.1</ip>
        <host-ip>127.0.0.1</host-ip>
        <port>14900</port>
        <feed>A</feed>
      </connection>
      <connection>
        <type feed-type="I"/>
        <ip>239.255.0.11</ip>
        <host-ip>127.0.0.1</host-ip>
        <port>15900</port>
        <feed>B</feed>
      </connection>
      <connection>
        <type feed-type="S"/>
        <ip>239.255.0.2</ip>
        <host-ip>127.0.0.1</host-ip>
        <port>14900</port>
        <feed>A</feed>
      </connection>
      <connection>
        <type feed-type="S"/>
        <ip>239.255.0.12</ip>
        <host-ip>127.0.0.1</host-ip>
        <port>15900</port>
        <feed>B</feed>
      </connection>
      <connection>
        <type feed-type="SMBO"/>
        <ip>239.255.0.3</ip>
        <host-ip>127.0.0.1</host-ip>
        <port>14900</port>
        <feed>A</feed>
      </connection>
      <connection>
        <type feed-type="SMBO"/>
        <ip>239.255.0.13</ip>
        <host-ip>127.0.0.1</host-ip>
        <port>15900</port>
        <feed>B</feed>
      </connection>
      <connection>
        <type feed-type="N"/>
        <ip>239.255.0.4</ip>
        <host-ip>127.0.0.1</host-ip>
        <port>14900</port>
        <feed>A</feed>
      </connection>
      <connection>
        <type feed-type="N"/>
        <ip>239.255.0.14</ip>
        <host-ip>127.0.0.1</host-ip>
        <port>15900</port>
        <feed>B</feed>
      </connection>
      <connection>
        <type feed-type="H"/>
        <host-ip>127.0.0.1</host-ip>
        <port>10900</port>
        <feed>A</feed>
      </connection>
    </connections>
  </channel>
</configuration>
