export const checkpoints: string = ''
