// Rejects arguments of assertions and bodies that are valid, but would check nothing or send the wrong thing.
import { isContainer, type Json, type JsonObject, memberOf, toArray } from '../../core/json/value.ts'
import { hasTest, type Pattern } from '../../core/match/pattern.ts'
import type { Context, ScriptVariables } from '../../core/plugin.ts'
import { preview, quote } from '../../core/wording.ts'
import { isReference } from '../builtins/key.ts'
import { comparedWithItself, likelyMistake } from './expressions.ts'

export function rejectEmptyPattern(pattern: Pattern): void {
  if (pattern.kind === 'object' && pattern.members.length === 0)
    throw likelyMistake(
      'The pattern {} matches any object, so it checks nothing. Write {"$eq": {}} or {"$type": "object"}.',
    )
}

export function requireSizeOrDigest(argument: JsonObject): void {
  if (Object.keys(argument).length === 0) throw likelyMistake('This checks nothing. Add "size" or "sha256".')
}

/** Unless a column or a variable has that name, `{status}` is the status of the response itself. */
export function rejectOwnStatus(argument: Json, variables: ScriptVariables): void {
  for (const written of toArray(argument)) {
    const name = typeof written === 'string' && /^\{@?(status|responseStatus)@?\}$/.exec(written)?.[1]
    if (name && !variables.isBound(name)) throw comparedWithItself(name)
  }
}

export function rejectNotOfScalar(path: string, pattern: Pattern): void {
  const banned = hasTest(pattern, '$not') ? memberOf(pattern.shown, '$not') : undefined
  if (banned === undefined || isContainer(banned)) return
  throw likelyMistake(
    `${path} returns an array, which never equals ${preview(banned)}. Write {"$not": {"$contains": ${preview(banned)}}}.`,
  )
}

/** curl uploads `@name`. It could also be a user's handle, so it is rejected only if that file exists. */
export async function rejectCurlUpload(key: string, value: Json, context: Context): Promise<void> {
  if (!isReference(value) || !/^@[\w./-]+$/.test(value)) return
  if (await context.read(value).then(Boolean, () => false))
    throw likelyMistake(
      `This would send the string ${quote(value)}. To upload the file, write {"file": ${quote(value.slice(1))}}.`,
      [key],
    )
}
