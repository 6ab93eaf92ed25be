import { join } from 'node:path'
import { PROFILES } from './compile.js'
import { formatNumber } from './format.js'
import type { Goal, Round, Scenario, Target } from './scenario.js'
import type { Servers } from './servers.js'
import { Site } from './site.js'
import { type Spread, spreadOf } from './statistics.js'

export interface RunOptions {
  runs: number
  quick: boolean
  profile: boolean
}

export interface Verdict {
  label: string
  unit: string
  goal?: Goal
  spread?: Spread
  outcome: 'met' | 'missed' | 'reported' | 'not measured'
}

export interface ScenarioResult {
  name: string
  seconds: number
  rounds: Round[]
  verdicts: Verdict[]
  failures: string[]
}

export async function runScenario(servers: Servers, scenario: Scenario, options: RunOptions): Promise<ScenarioResult> {
  const began = performance.now()
  const rounds: Round[] = []
  const failures: string[] = []
  const fail = (title: string, error: Error): void => {
    failures.push(`${title}: ${error.message}`)
    console.error(`${title} FAILED: ${error.stack}`)
  }

  await Site.use(servers, undefined, async (shared) => {
    const contenders = Object.entries(await scenario.contenders(options.quick, shared))
    for (let run = 1; run <= options.runs; run++) {
      const round: Round = {}
      rounds.push(round)
      // The order turns round, so that none always runs on what another left behind.
      for (const [name, contender] of run % 2 ? contenders : contenders.toReversed()) {
        const title = `${scenario.name} ${run}/${options.runs} ${name}`
        const profile = options.profile ? join(PROFILES, `${scenario.name}-${name}-${run}`) : undefined
        try {
          round[name] = await Site.use(servers, profile, contender)
          const figures = Object.entries(round[name]).map(([figure, value]) => `${formatNumber(value)} ${figure}`)
          console.error(`${title}: ${figures.join('; ')}`)
        } catch (error) {
          fail(title, error as Error)
        }
      }
    }
  }).catch((error) => fail(scenario.name, error))

  const verdicts = scenario.targets.map((target) => judge(target, rounds))
  return { name: scenario.name, seconds: Math.round((performance.now() - began) / 1000), rounds, verdicts, failures }
}

/** By the median. One failed run leaves the target unjudged, so that the runs that went well cannot hide it. */
export function judge({ label, unit, goal, values }: Target, rounds: readonly Round[]): Verdict {
  const measured = values(rounds)
  if (measured.length === 0 || measured.length < rounds.length) return { label, unit, goal, outcome: 'not measured' }
  const spread = spreadOf(measured)
  if (!goal) return { label, unit, spread, outcome: 'reported' }
  const isMet = goal.is === 'at least' ? spread.median >= goal.value : spread.median < goal.value
  return { label, unit, goal, spread, outcome: isMet ? 'met' : 'missed' }
}
