const THREE_DIGITS = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 })

export function formatNumber(value: number, unit = ''): string {
  return `${THREE_DIGITS.format(value)}${unit}`
}
