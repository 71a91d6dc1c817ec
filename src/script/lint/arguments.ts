import { ScriptError } from '../../core/errors.ts'
import { isContainer, type Json, memberOf, toArray } from '../../core/json/value.ts'
import { hasTest, type Pattern } from '../../core/match/pattern.ts'
import type { Context, ScriptVariables } from '../../core/plugin.ts'
import { preview, quote } from '../../core/wording.ts'
import { isReference } from '../builtins/key.ts'
import { comparedWithItself } from './expressions.ts'

/** Without a column or a variable of that name, `{status}` is the response's own. */
export function rejectOwnStatus(argument: Json, variables: ScriptVariables): void {
  for (const written of toArray(argument)) {
    const name = typeof written === 'string' && /^\{@?(status|responseStatus)@?\}$/.exec(written)?.[1]
    if (name && !variables.isBound(name)) throw comparedWithItself(name)
  }
}

export function rejectNotOfScalar(path: string, pattern: Pattern): void {
  const banned = hasTest(pattern, '$not') ? memberOf(pattern.shown, '$not') : undefined
  if (banned === undefined || isContainer(banned)) return
  throw new ScriptError(
    `${path} gives a list, which never equals ${preview(banned)}. Write {"$not": {"$contains": ${preview(banned)}}}.`,
  )
}

/** `@` may as well start a handle, so it counts only before the name of a file that is there. */
export async function namesFile(value: Json, context: Context): Promise<boolean> {
  if (!isReference(value) || !/^@[\w./-]+$/.test(value)) return false
  return context.read(value).then(Boolean, () => false)
}

export function curlStyle(key: string, reference: string): ScriptError {
  return new ScriptError(
    `This would send the text ${quote(reference)}. To upload the file, write {"file": ${quote(reference.slice(1))}}.`,
    { path: [key] },
  )
}
