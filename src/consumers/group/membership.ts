import { setMaxListeners } from 'node:events'
import { DeimosError } from '../../errors.js'
import type { KafkaClient } from '../../kafka/client.js'
import type { Generation, GroupOptions } from '../../kafka/group.js'
import { membershipShape, type ReadingSettings } from '../reading-options.js'

export type MembershipSettings = Omit<GroupOptions, 'topics'>
type Shared = keyof typeof membershipShape

/** The settings of the one member that these consumers share. Throws when they disagree. */
export function membershipOf(groupId: string, consumers: readonly ReadingSettings[]): MembershipSettings {
  const invalid = (problem: string): Error =>
    new DeimosError('CONFIG_INVALID', `Invalid group "${groupId}": ${problem}`)
  const agreed = <Name extends Shared>(name: Name): ReadingSettings[Name] | undefined =>
    consumers.find((settings) => settings[name] !== undefined)?.[name]
  for (const name of Object.keys(membershipShape) as Shared[]) {
    if (consumers.some((settings) => settings[name] !== undefined && settings[name] !== agreed(name))) {
      throw invalid(`its consumers share one member, but differ in "${name}". Set it on one, or alike on all`)
    }
  }
  const sessionTimeoutMs = agreed('sessionTimeoutMs') ?? 30_000
  const heartbeatEveryMs = agreed('heartbeatEveryMs') ?? Math.min(1000, Math.ceil(sessionTimeoutMs / 4))
  if (heartbeatEveryMs >= sessionTimeoutMs) throw invalid('"heartbeatEveryMs" must be below "sessionTimeoutMs"')
  return {
    groupId,
    sessionTimeoutMs,
    heartbeatEveryMs,
    rebalanceTimeoutMs: agreed('rebalanceTimeoutMs') ?? 60_000,
    refreshEveryMs: agreed('refreshEveryMs') ?? 5000,
    strategy: agreed('strategy') ?? 'round-robin',
  }
}

/** How long a member waits for work in hand, so that it can still commit and join before the group moves on. */
export function patienceMs({ rebalanceTimeoutMs, heartbeatEveryMs }: MembershipSettings): number {
  return Math.max(rebalanceTimeoutMs * 0.8 - heartbeatEveryMs, rebalanceTimeoutMs * 0.4)
}

/** Takes one turn after another in a group until the signal, and then leaves. `ended` aborts when a turn must end. */
export async function takeTurns(
  kafka: KafkaClient,
  options: GroupOptions,
  signal: AbortSignal,
  turn: (generation: Generation, ended: AbortController) => Promise<void>,
): Promise<void> {
  const member = kafka.groupMember(options)
  let ended: AbortController | undefined
  const stop = (): void => {
    if (ended) ended.abort(new DeimosError('STOPPED', `The member of group "${options.groupId}" is stopping.`))
    else member.leave().catch(() => {})
  }
  signal.addEventListener('abort', stop)
  try {
    while (!signal.aborted) {
      const generation = await member.join()
      if (signal.aborted) return
      const current = new AbortController()
      setMaxListeners(0, current.signal)
      if (generation.signal.aborted) current.abort(generation.signal.reason)
      generation.signal.addEventListener('abort', () => current.abort(generation.signal.reason))
      ended = current
      await turn(generation, current)
      ended = undefined
    }
  } catch (error) {
    if (ended || !signal.aborted) throw error
  } finally {
    signal.removeEventListener('abort', stop)
    await member.leave()
  }
}
