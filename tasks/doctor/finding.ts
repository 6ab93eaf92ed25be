import { withDeadline } from '../../src/async/deadline.js'
import { messageOf } from '../../src/errors.js'

export interface Finding {
  check: string
  result: 'ok' | 'warning' | 'failed' | 'skipped'
  detail: string
  /** Every failure and warning has one. */
  fix?: string
}

/** What a check found, without its name. */
export type Outcome = Omit<Finding, 'check'>

const PATIENCE_MS = 30_000

export const ok = (detail: string): Outcome => ({ result: 'ok', detail })
export const failed = (detail: string, fix: string): Outcome => ({ result: 'failed', detail, fix })
export const warning = (detail: string, fix: string): Outcome => ({ result: 'warning', detail, fix })
export const skipped = (check: string, detail: string): Finding => ({ check, result: 'skipped', detail })
export const failure = (check: string, error: unknown, fix: string): Finding => ({
  check,
  ...failed(messageOf(error), fix),
})

/** Runs one check. `fix` is the advice for when it throws or hangs. */
export async function attempt(check: string, fix: string, run: () => Promise<Outcome | Outcome[]>): Promise<Finding[]> {
  try {
    const outcomes = await withDeadline(run(), PATIENCE_MS, () => new Error(`No answer in ${PATIENCE_MS / 1000} s.`))
    return [outcomes].flat().map((outcome) => ({ check, ...outcome }))
  } catch (error) {
    return [failure(check, error, fix)]
  }
}

export function passed(findings: readonly Outcome[]): boolean {
  return findings.every(({ result }) => result !== 'failed')
}

/** The problems, or else one line that says all is well. */
export function orOk(problems: Outcome[], detail: string): Outcome[] {
  return problems.length > 0 ? problems : [ok(detail)]
}
