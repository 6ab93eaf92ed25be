/** What the `checkpoint` option adds to a handler's metadata. */
// biome-ignore lint/suspicious/noEmptyInterface: the option adds nothing yet
export interface CheckpointMetadata {}
