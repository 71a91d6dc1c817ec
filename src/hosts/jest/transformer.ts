import { createHash } from 'node:crypto'
import { readScriptFile } from '../../core/files.ts'
import { stringifyJson } from '../../core/json/convert.ts'
import { parseJsonTree } from '../../core/syntax/json.ts'

/** Returns strict JSON for a script that has comments or another encoding, and `{}` for an invalid script. */
function toStrictJson(path: string): string {
  try {
    return stringifyJson(parseJsonTree(readScriptFile(path)).value)
  } catch {
    // The setup file has already reported the error, with its position.
    return '{}'
  }
}

export default {
  canInstrument: true,
  process: (_: string, path: string): { code: string } => ({
    code: path.endsWith('.json') ? toStrictJson(path) : '',
  }),
  getCacheKey: (text: string, path: string): string =>
    createHash('sha1').update(`1 ${path} ${text}`).digest('hex'),
}
