export const checkpoints: string = `
-- One row for each message that a consumer has handled. Its bytes are kept only with an entity id.
CREATE TABLE IF NOT EXISTS deimos_checkpoints (
  group_id text NOT NULL,
  topic text NOT NULL,
  checksum bytea NOT NULL,
  consumer text NOT NULL,
  partition integer NOT NULL,
  message_offset bigint NOT NULL,
  timestamp_ms bigint NOT NULL,
  key bytea,
  message bytea,
  headers json,
  entity_id text,
  event_time timestamptz,
  event_type text,
  event_version text,
  created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
  expires_at timestamptz NOT NULL,
  PRIMARY KEY (group_id, topic, checksum)
);

CREATE INDEX IF NOT EXISTS deimos_checkpoints_entity ON deimos_checkpoints (entity_id) WHERE entity_id IS NOT NULL;
CREATE INDEX IF NOT EXISTS deimos_checkpoints_expiry ON deimos_checkpoints (expires_at);

-- Messages that ran out of attempts or cannot be decoded. They never expire.
CREATE TABLE IF NOT EXISTS deimos_failures (
  id bigserial PRIMARY KEY,
  consumer text NOT NULL,
  group_id text NOT NULL,
  topic text NOT NULL,
  partition integer NOT NULL,
  message_offset bigint NOT NULL,
  timestamp_ms bigint NOT NULL,
  key bytea,
  message bytea,
  headers json,
  error text NOT NULL,
  stack text,
  attempts integer NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  failed_at timestamptz NOT NULL DEFAULT now(),
  UNIQUE (group_id, topic, partition, message_offset, timestamp_ms)
);
`
