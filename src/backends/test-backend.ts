import type { EncodedMessage } from '../kafka/messages.js'
import type { PublishBackend } from './publish-backend.js'

/** Keeps messages in memory, for the test helpers to read. */
export class TestBackend implements PublishBackend {
  readonly messages: EncodedMessage[] = []

  async publish(messages: readonly EncodedMessage[]): Promise<void> {
    for (const message of messages) this.messages.push(message)
  }
}
