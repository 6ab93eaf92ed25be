export const pollers: string = `
-- Ruby Deimos's columns come first, so that a new table and an adopted one end up alike.
CREATE TABLE IF NOT EXISTS deimos_poll_info (
  id bigserial PRIMARY KEY,
  producer varchar NOT NULL,
  last_sent timestamptz,
  last_sent_id bigint
);

DO $$
BEGIN
  -- Rails stores UTC in columns that have no zone.
  IF EXISTS (
    SELECT FROM pg_attribute
    WHERE attrelid = 'deimos_poll_info'::regclass AND attname = 'last_sent' AND atttypid = 'timestamp'::regtype
  ) THEN
    ALTER TABLE deimos_poll_info ALTER last_sent TYPE timestamptz USING last_sent AT TIME ZONE 'UTC';
  END IF;
END $$;

-- Ruby allows several rows for a producer. The earliest cursor skips nothing.
DELETE FROM deimos_poll_info WHERE id NOT IN (
  SELECT DISTINCT ON (producer) id FROM deimos_poll_info
  ORDER BY producer, last_sent NULLS FIRST, last_sent_id NULLS FIRST, id
);
CREATE UNIQUE INDEX IF NOT EXISTS deimos_poll_info_producer ON deimos_poll_info (producer);

ALTER TABLE deimos_poll_info
  -- Takes the place of last_sent_id, for ids of any type.
  ADD COLUMN IF NOT EXISTS last_key jsonb,
  -- How far a read of the whole table has come.
  ADD COLUMN IF NOT EXISTS scan_key jsonb,
  ADD COLUMN IF NOT EXISTS scan_done boolean NOT NULL DEFAULT false,
  ADD COLUMN IF NOT EXISTS caught_up_to timestamptz,
  ADD COLUMN IF NOT EXISTS polled_at timestamptz,
  ADD COLUMN IF NOT EXISTS owner uuid,
  ADD COLUMN IF NOT EXISTS owner_name text,
  ADD COLUMN IF NOT EXISTS expires_at timestamptz,
  -- Grows with each turn of an owner; a statement of an earlier turn does nothing.
  ADD COLUMN IF NOT EXISTS epoch bigint NOT NULL DEFAULT 0,
  -- Sets this poller's transactional id apart from all others.
  ADD COLUMN IF NOT EXISTS salt uuid NOT NULL DEFAULT gen_random_uuid(),
  ADD COLUMN IF NOT EXISTS last_error text,
  ADD COLUMN IF NOT EXISTS failed_at timestamptz;

-- What the triggers of the changes mode record: the columns that identify a row and make its message key.
CREATE TABLE IF NOT EXISTS deimos_poll_changes (
  id bigserial,
  poller varchar NOT NULL,
  row_key jsonb NOT NULL,
  created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
  PRIMARY KEY (poller, id)
);

CREATE TABLE IF NOT EXISTS deimos_poll_parked (
  id bigserial PRIMARY KEY,
  poller varchar NOT NULL,
  row_key text NOT NULL,
  -- Set for a row that stays in its pending state: that version of it is not picked again.
  row_version text,
  status text NOT NULL DEFAULT 'parked' CHECK (status IN ('parked', 'retry', 'discarded')),
  error_code text,
  error text NOT NULL,
  parked_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX IF NOT EXISTS deimos_poll_parked_status ON deimos_poll_parked (poller, status, id);
CREATE INDEX IF NOT EXISTS deimos_poll_parked_key ON deimos_poll_parked USING hash (row_key);
`
