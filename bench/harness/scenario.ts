import type { Site } from './site.js'

/** What one run measured, by a name that holds the unit. */
export type Figures = Record<string, number>

/** One run of each contender, by its name. A run that failed is absent. */
export type Round = Record<string, Figures>

/** Does the work once, and throws unless every message arrived. */
export type Contender = (site: Site) => Promise<Figures>

export interface Target {
  label: string
  /** `x` for a ratio. */
  unit: string
  /** One value for each round that has what it needs. */
  values(rounds: readonly Round[]): number[]
  /** Absent when the value is only reported. */
  goal?: Goal
}

export interface Goal {
  is: 'at least' | 'under'
  value: number
}

export interface Scenario {
  name: string
  /** Fewer than usual, for a scenario that takes long. */
  runs?: number
  targets: Target[]
  /** What it puts on the site lasts through all runs. */
  contenders(quick: boolean, shared: Site): Record<string, Contender> | Promise<Record<string, Contender>>
}

export const atLeast = (value: number): Goal => ({ is: 'at least', value })
export const under = (value: number): Goal => ({ is: 'under', value })

/** Divides within each round, so that a slow minute of the machine falls on both sides. */
export function ratio(figure: string, dividend: string, divisor: string): Pick<Target, 'unit' | 'values'> {
  const of = (round: Round, name: string): number => round[name]?.[figure] ?? Number.NaN
  return {
    unit: 'x',
    values: (rounds) => rounds.map((round) => of(round, dividend) / of(round, divisor)).filter(Number.isFinite),
  }
}

export function absolute(figure: string, contender: string, unit: string): Pick<Target, 'unit' | 'values'> {
  return { unit, values: (rounds) => rounds.flatMap((round) => round[contender]?.[figure] ?? []) }
}
