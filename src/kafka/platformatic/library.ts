import { DeimosError, messageOf } from '../../errors.js'

export type Platformatic = typeof import('@platformatic/kafka')

export async function loadPlatformatic(): Promise<Platformatic> {
  try {
    return await import('@platformatic/kafka')
  } catch (cause) {
    const text = `kafka.client is 'platformatic', but @platformatic/kafka did not load: ${messageOf(cause)}.`
    const fix = 'Run `npm install @platformatic/kafka`; on Node 20, `npm install @platformatic/kafka@1`.'
    throw new DeimosError('DEPENDENCY_MISSING', `${text} ${fix}`, { cause })
  }
}
