export interface AppInput {
  url: string
  topic: string
  /** What each transaction does before it publishes; `$1` is the message's number. */
  statement?: string
}
