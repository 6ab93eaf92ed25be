export const outbox: string = `
-- Ruby Deimos's columns come first, so that a new table and an adopted one end up alike.
CREATE TABLE IF NOT EXISTS kafka_messages (
  id bigserial PRIMARY KEY,
  topic varchar NOT NULL,
  message bytea,
  key bytea,
  partition_key varchar,
  created_at timestamptz NOT NULL,
  updated_at timestamptz NOT NULL
);

DO $$
DECLARE
  zoneless name;
BEGIN
  -- Rails stores UTC in columns that have no zone.
  FOR zoneless IN
    SELECT attname FROM pg_attribute
    WHERE attrelid = 'kafka_messages'::regclass AND attname IN ('created_at', 'updated_at')
      AND atttypid = 'timestamp'::regtype
  LOOP
    EXECUTE format('ALTER TABLE kafka_messages ALTER %1$I TYPE timestamptz USING %1$I AT TIME ZONE ''UTC''', zoneless);
  END LOOP;

  -- Older Rails made 32-bit ids. The relay also needs ids to be handed out in order, which a cache would undo.
  ALTER TABLE kafka_messages ALTER id TYPE bigint;
  EXECUTE format('ALTER SEQUENCE %s AS bigint CACHE 1', pg_get_serial_sequence('kafka_messages', 'id'));

  IF NOT EXISTS (
    SELECT FROM pg_index
    WHERE indrelid = 'kafka_messages'::regclass AND pg_get_indexdef(indexrelid) LIKE '%btree (topic, id)'
  ) THEN
    CREATE INDEX kafka_messages_topic_id ON kafka_messages (topic, id);
  END IF;
END $$;

ALTER TABLE kafka_messages
  ALTER created_at SET DEFAULT clock_timestamp(),
  ALTER updated_at SET DEFAULT clock_timestamp(),
  ADD COLUMN IF NOT EXISTS headers json,
  ADD COLUMN IF NOT EXISTS partition integer,
  ADD COLUMN IF NOT EXISTS message_timestamp timestamptz;

-- Rows that the broker will never take, and, with no error, the later rows of their keys.
CREATE TABLE IF NOT EXISTS deimos_parked_messages (
  id bigint PRIMARY KEY,
  topic varchar NOT NULL,
  message bytea,
  key bytea,
  partition_key varchar,
  created_at timestamptz,
  updated_at timestamptz,
  headers json,
  partition integer,
  message_timestamp timestamptz,
  key_hash bytea,
  error_code text,
  error text,
  parked_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX IF NOT EXISTS deimos_parked_messages_key ON deimos_parked_messages (topic, key_hash, id);

-- One row for each running relay, so that one update renews all its leases.
CREATE TABLE IF NOT EXISTS deimos_relays (
  id uuid PRIMARY KEY,
  name text NOT NULL,
  reaches_kafka boolean NOT NULL,
  started_at timestamptz NOT NULL DEFAULT now(),
  expires_at timestamptz NOT NULL
);

CREATE TABLE IF NOT EXISTS deimos_topic_leases (
  topic varchar PRIMARY KEY,
  owner uuid,
  -- Grows with each turn of an owner; a statement of an earlier turn does nothing.
  epoch bigint NOT NULL DEFAULT 0,
  -- Grows when parked rows are put back.
  revision bigint NOT NULL DEFAULT 0,
  -- Sets this database's transactional id apart from that of another that writes the topic.
  salt uuid NOT NULL DEFAULT gen_random_uuid(),
  last_error text,
  failed_at timestamptz
);

-- Under exactly-once delivery: batches that Kafka may have committed, whose rows are not deleted yet.
CREATE TABLE IF NOT EXISTS deimos_relay_batches (
  id bigserial PRIMARY KEY,
  topic varchar NOT NULL,
  token bigint NOT NULL,
  message_ids bigint[] NOT NULL
);
ALTER TABLE deimos_relay_batches ALTER message_ids SET STORAGE EXTERNAL;
`
