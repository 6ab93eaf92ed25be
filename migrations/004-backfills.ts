export const backfills: string = `
-- One row for each backfill that has not finished.
CREATE TABLE IF NOT EXISTS deimos_backfills (
  name text PRIMARY KEY,
  source text NOT NULL,
  last_id text,
  rows_done bigint NOT NULL DEFAULT 0,
  updated_at timestamptz NOT NULL DEFAULT now()
);
`
