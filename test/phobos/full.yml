# Every section, as a café's app might have them.
logger:
  file: log/app.log
  stdout_json: false
  level: error
  ruby_kafka:
    level: error

kafka:
  client_id: "<%= ENV['APP'] || 'café' %>"
  connect_timeout:
  socket_timeout: 12.5
  ssl_ca_cert:
  seed_brokers:
    - one.invalid:9093
    - kafka://two.invalid

producer:
  ack_timeout: 5
  required_acks: :all
  max_retries: 2
  retry_backoff: 1
  max_buffer_size: 500
  max_buffer_bytesize: 10_000_000
  compression_codec: :snappy
  compression_threshold: 1
  max_queue_size: 200
  delivery_threshold: 50
  delivery_interval: 2
  persistent_connections: false
  kafka:
    connect_timeout: 20

consumer:
  session_timeout: 45
  offset_commit_interval: 7
  offset_commit_threshold: 100
  offset_retention_time:
  heartbeat_interval: 9
  kafka:
    connect_timeout: 25

backoff:
  min_ms: 2000
  max_ms: 30000

listeners:
  - &orders
    handler: Phobos::EchoHandler
    topic: orders
    group_id: mailer
    delivery: batch
  - <<: *orders
    group_id: audit
    max_concurrency: 4
    start_from_beginning: no
    max_bytes_per_partition: 524288 # half a megabyte
    min_bytes: 64
    max_wait_time: 0.25
    force_encoding: UTF_8
    delivery: message
    backoff:
      min_ms: 500
      max_ms: 10000
    session_timeout: 60
    offset_commit_interval: 15
    offset_commit_threshold: 0
    offset_retention_time: 172800
    heartbeat_interval: 20
