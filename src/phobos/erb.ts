import { randomBytes } from 'node:crypto'
import { type Env, type Expression, parseExpression } from './ruby-expression.js'

export interface Template {
  /** With a word in the place of each tag, so that no variable's value is ever read as YAML. */
  yaml: string
  /** Puts the values into a scalar of that YAML. Only a tag that is the whole scalar can give a list. */
  fill(scalar: string): string | string[]
  /** One for each tag that cannot be read. */
  problems: string[]
}

const TAG = /<%%|<%([=#]?)(.*?)(?:-?%>|($))/gs
const FORMS = "ENV['NAME'], ENV['NAME'] || 'default' or ENV.fetch('NAME', 'default')"

export function parseErb(text: string, env: Env): Template {
  const mark = `erb${randomBytes(8).toString('hex')}`
  const expressions: Expression[] = []
  const problems: string[] = []
  let line = 1
  let counted = 0

  const yaml = text.replace(TAG, (tag, kind: string, code: string, unclosed: string | undefined, at: number) => {
    if (tag === '<%%') return '<%'
    line += text.slice(counted, at).split('\n').length - 1
    counted = at
    const blank = tag.replace(/[^\n]/g, '')
    if (unclosed !== undefined) problems.push(`line ${line}: a "<%" has no "%>"`)
    else if (kind === '') problems.push(`line ${line}: Ruby is never run, so remove <% ${shown(code)} %>`)
    if (unclosed !== undefined || kind !== '=') return blank
    const expression = parseExpression(code)
    if (expression) return `${mark}x${expressions.push(expression) - 1}x`
    const isInComment = /^\s*#/.test(text.slice(text.lastIndexOf('\n', at) + 1, at))
    if (!isInComment)
      problems.push(`line ${line}: cannot read <%= ${shown(code)} %>. Ruby is never run: write ${FORMS}`)
    return blank
  })

  const word = new RegExp(`${mark}x(\\d+)x`, 'g')
  const fill = (scalar: string): string | string[] => {
    let list: string[] | undefined
    const filled = scalar.replace(word, (found, index: string) => {
      const value = expressions[Number(index)]?.(env) ?? ''
      if (Array.isArray(value) && found !== scalar) throw new Error('a list cannot be a part of a text')
      if (Array.isArray(value)) list = value
      return String(value)
    })
    return list ?? filled
  }
  return { yaml, fill, problems }
}

/** A string in the code may be a secret. */
function shown(code: string): string {
  const masked = code
    .trim()
    .slice(0, 500)
    .replace(/(ENV(?:\[|\.fetch\())?(['"]).*?(?:\2|$)/gs, (all, env) => (env ? all : "'…'"))
  return masked.replace(/\s+/g, ' ').slice(0, 80)
}
