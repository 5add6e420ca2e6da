<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS across a routed mesh, for every ROS process on the robots and at the source.
     docs/mesh.md says how to use it. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <transport_descriptors>
      <transport_descriptor>
        <transport_id>mesh_udp</transport_id>
        <type>UDPv4</type>
        <!-- One radio frame. IP would drop a whole datagram for one lost fragment. -->
        <maxMessageSize>1400</maxMessageSize>
        <!-- How many ROS processes are looked for on each peer. The default is 4. -->
        <maxInitialPeersRange>16</maxInitialPeersRange>
      </transport_descriptor>
    </transport_descriptors>
    <participant profile_name="mesh" is_default_profile="true">
      <rtps>
        <userTransports>
          <transport_id>mesh_udp</transport_id>
        </userTransports>
        <useBuiltinTransports>false</useBuiltinTransports>
        <builtin>
          <discovery_config>
            <!-- Outlast a repair. By default, peers forget each other after 20 s. -->
            <leaseDuration><sec>120</sec></leaseDuration>
            <leaseAnnouncement><sec>1</sec></leaseAnnouncement>
          </discovery_config>
        </builtin>
      </rtps>
    </participant>
  </profiles>
</dds>
