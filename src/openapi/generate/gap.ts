import { ScriptError } from '../../core/errors.ts'

/** Something that a call needs and the document does not give. The message is the reason for the skip. */
export class Gap extends ScriptError {}

/** What `run` gives, or nothing if it meets a gap or a fault in the document, which is then added to `gaps`. */
export function attempt<Result>(run: () => Result, gaps: string[] = []): Result | undefined {
  try {
    return run()
  } catch (error) {
    if (!(error instanceof ScriptError)) throw error
    gaps.push(error.message)
    return undefined
  }
}
