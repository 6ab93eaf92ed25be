import type { Admin } from './admin.js'
import type { Fetcher, FetcherOptions } from './fetcher.js'
import type { GroupMember, GroupOptions } from './group.js'
import type { SendingClient } from './sender.js'

/** The reading half of a client. */
export interface ReadingClient {
  readonly admin: Admin
  fetcher(options: FetcherOptions): Fetcher
  groupMember(options: GroupOptions): GroupMember
  close(): Promise<void>
}

/** All that Deimos asks of Kafka. It connects on first use, and each error is a DeimosError. */
export interface KafkaClient extends SendingClient, ReadingClient {}
