import { folderOf, logical, record } from '../schema-backends/support.js'

export const schemaFolder = (more = {}) =>
  folderOf({
    'payment.avsc': record('shop.Payment', { amount: 'long' }),
    'refund.avsc': record('shop.Refund', { reason: 'string' }),
    // As a Streamy app keeps it.
    'signed_up.avsc': record('signed_up', {
      type: 'string',
      event_time: logical('long', 'timestamp-micros'),
      body: record('body', { email: 'string' }),
    }),
    ...more,
  })
