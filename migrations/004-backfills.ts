export const backfills: string = ''
