export const DELIVERIES = ['at-least-once', 'exactly-once'] as const
export type Delivery = (typeof DELIVERIES)[number]

/** A topic, and how writes reach it. A polled one has a table of the same name. */
export interface Stream {
  topic: string
  source: 'publish' | 'time' | 'state' | 'changes'
}

export const STREAMS: readonly Stream[] = [
  { topic: 'published_a', source: 'publish' },
  { topic: 'published_b', source: 'publish' },
  { topic: 'published_c', source: 'publish' },
  { topic: 'polled_time', source: 'time' },
  { topic: 'polled_state', source: 'state' },
  { topic: 'polled_changes', source: 'changes' },
]

export const GROUPS = ['plain', 'checkpointed'] as const

/** `ledger` is written in each writer's transaction, and `handled` by the consumers. */
export function tablesFor(streams: readonly Stream[]): string {
  const polled = streams.filter(({ source }) => source !== 'publish')
  return `
    CREATE TABLE versions (topic text, key text, version int NOT NULL, PRIMARY KEY (topic, key));
    CREATE TABLE ledger (topic text, key text, version int, token text NOT NULL, deleted boolean NOT NULL,
      PRIMARY KEY (topic, key, version));
    CREATE TABLE handled (id bigserial PRIMARY KEY, group_id text, topic text, partition int, "offset" int,
      key text, token text);
    ${polled
      .map(
        ({ topic }) => `
    CREATE TABLE ${topic} (key text PRIMARY KEY, token text NOT NULL, state text NOT NULL DEFAULT 'pending',
      updated_at timestamptz NOT NULL DEFAULT now());
    CREATE INDEX ON ${topic} (updated_at, key);`,
      )
      .join('')}`
}
