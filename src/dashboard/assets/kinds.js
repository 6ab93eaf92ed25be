const DISCARD = { verb: 'Discard', done: 'Discarded' }

/** The words for each kind of stuck message, and what each action does to it. */
export const KINDS = {
  outbox: {
    title: 'Parked outbox rows',
    noun: 'parked row',
    about: 'Kafka refused these.',
    since: 'parked',
    retry: {
      verb: 'Retry',
      done: 'Put back',
      effect: 'A row returns to the outbox, ahead of the rows behind it. If the cause remains, it is parked again.',
    },
    discard: {
      ...DISCARD,
      effect: 'A discarded row is deleted for good, and never reaches Kafka. The rows behind it are sent.',
    },
  },
  poller: {
    title: 'Parked poller rows',
    noun: 'parked row',
    about: 'A poller could not publish these.',
    since: 'parked',
    retry: { verb: 'Retry', done: 'Put back', effect: 'The next poll reads a row again, as it is then.' },
    discard: { ...DISCARD, effect: 'A discarded row is not published until it changes again. Its table is untouched.' },
  },
  'dead-letter': {
    title: 'Dead letters',
    noun: 'dead letter',
    about: 'A consumer gave up on these.',
    since: 'failed',
    retry: {
      verb: 'Replay',
      done: 'Sent back',
      effect:
        'A letter goes back to the consumer that failed, and to no other. It comes after newer messages of its key.',
    },
    discard: {
      ...DISCARD,
      effect:
        'A discarded letter is never handled, and cannot be replayed. It stays in its topic until that expires it.',
    },
  },
  failure: {
    title: 'Stored failures',
    noun: 'stored failure',
    about: 'A consumer gave up on these, and kept them in the database.',
    since: 'failed',
    retry: {
      verb: 'Retry',
      done: 'Handled',
      effect: "The consumer's handler runs now, in the dashboard's process. A message that fails again stays here.",
    },
    discard: { ...DISCARD, effect: 'A discarded failure is deleted for good, and is never handled.' },
  },
}
