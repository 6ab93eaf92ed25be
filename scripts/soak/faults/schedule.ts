import { setTimeout as sleep } from 'node:timers/promises'
import { Random } from '../random.js'

export interface Fault {
  name: string
  /** How many things it can strike. */
  targets: number
  maxMs: number
  /** Resolves once the target is back. */
  strike(target: number, forMs: number): Promise<void>
}

export interface Step {
  round: number
  pauseMs: number
  fault: Fault
  target: number
  forMs: number
}

/** Each round has every fault once. The first is brisk, so that a short run meets them all. */
export function* stepsOf(faults: Fault[], seed: string): Generator<Step, never> {
  const random = new Random(seed)
  for (let round = 0; ; round++) {
    for (const fault of random.shuffle(faults)) {
      const pauseMs = round === 0 ? random.between(3000, 8000) : random.between(4000, 24_000)
      const target = random.between(0, fault.targets - 1)
      yield { round, pauseMs, fault, target, forMs: random.between(fault.maxMs / 5, fault.maxMs) }
    }
  }
}

/** Runs the lanes side by side until the time is up and each has had its first round. */
export async function runSchedule(
  lanes: Record<string, Fault[]>,
  { seed, seconds }: { seed: string; seconds: number },
  onStep: (step: Step) => void,
): Promise<void> {
  const end = performance.now() + seconds * 1000
  const running = Object.entries(lanes).map(async ([lane, faults]) => {
    for (const step of stepsOf(faults, `${seed}/${lane}`)) {
      const leftMs = end - performance.now()
      if (step.round > 0 && step.pauseMs >= leftMs) return sleep(Math.max(leftMs, 0))
      await sleep(step.pauseMs)
      onStep(step)
      await step.fault.strike(step.target, step.forMs)
    }
  })
  await Promise.all(running)
}
