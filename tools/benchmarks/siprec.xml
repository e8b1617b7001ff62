<?xml version="1.0" encoding="UTF-8"?>
<scenario name="A SIPREC client">
  <send retrans="500"><![CDATA[
    INVITE sip:recorder@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:sbc@[local_ip]>;tag=[pid]-[call_number]
    To: <sip:recorder@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:sbc@[local_ip]:[local_port];transport=[transport]>;+sip.src
    Max-Forwards: 70
    Require: siprec
    Supported: timer
    Session-Expires: 1800
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=sbc 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [media_ip]
    t=0 0
    m=audio [rtpstream_audio_port] RTP/AVP 0
    a=label:1
    a=sendonly
    m=audio 9 RTP/AVP 0
    a=label:2
    a=sendonly

    --part
    Content-Type: application/rs-metadata+xml
    Content-Disposition: recording-session

    <recording xmlns="urn:ietf:params:xml:ns:recording:1">
    <datamode>complete</datamode>
    <session session_id="[service]-[call_number]"/>
    <participant participant_id="a"><nameID aor="sip:555[call_number]@example.com"/></participant>
    <participant participant_id="b"><nameID aor="sip:[service]@example.com"/></participant>
    <stream stream_id="x"><label>1</label></stream>
    <stream stream_id="y"><label>2</label></stream>
    <participantstreamassoc participant_id="a"><send>x</send><recv>y</recv></participantstreamassoc>
    <participantstreamassoc participant_id="b"><send>y</send><recv>x</recv></participantstreamassoc>
    </recording>
    --part--
  ]]></send>
  <recv response="200">
    <action>
      <ereg regexp="label:1[^m]*m=audio ([0-9]+)" search_in="body" check_it="true" assign_to="all,port"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK sip:recorder@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:sbc@[local_ip]>;tag=[pid]-[call_number]
    To: <sip:recorder@[remote_ip]>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <nop>
    <action>
      <exec rtp_stream="caller.ulaw,1,0"/>
      <log message="[$port]"/>
    </action>
  </nop>
  <pause/>
  <send retrans="500"><![CDATA[
    BYE sip:recorder@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:sbc@[local_ip]>;tag=[pid]-[call_number]
    To: <sip:recorder@[remote_ip]>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <Reference variables="all"/>
</scenario>
