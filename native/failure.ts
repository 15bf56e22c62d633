/** An error that is expected to happen; its message is one line meant for the user: "Cannot do X: reason". */
export class Failure extends Error {}
