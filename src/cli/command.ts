export interface Flag {
  readonly about: string
  /** What the help calls its value. A flag without one is a switch. */
  readonly value?: string
  readonly isRequired?: boolean
  /** Another flag, without which this one means nothing. */
  readonly needs?: string
}

export interface Arguments {
  readonly operands: readonly [string, ...string[]]
  /** The flags that were given. A switch has the empty text. */
  readonly flags: ReadonlyMap<string, string>
}

/** One description gives a command's help, the checks on its arguments, and its code. */
export interface Command {
  readonly name: string
  readonly summary: string
  readonly operand: { readonly name: string; readonly about: string; readonly isRepeated?: boolean }
  readonly flags: Readonly<Record<string, Flag>>
  /** `run` fails by throwing. */
  readonly load: () => Promise<{ run: (given: Arguments) => Promise<void> }>
}

/** The command line itself is wrong, whatever the files that it names may hold. */
export class UsageError extends Error {
  override name = 'UsageError'
}
