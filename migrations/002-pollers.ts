export const pollers: string = ''
