import { Buffer } from 'node:buffer'
import { createHash, createHmac, randomBytes, randomInt, randomUUID } from 'node:crypto'
import { needText, toJson } from '../../expression/values.ts'
import type { FunctionContext } from '../../script/plugin.ts'
import { ScriptError } from '../../source/errors.ts'
import { toText } from '../../source/json-text.ts'
import type { Json } from '../../source/json.ts'
import { literal, read } from '../../source/shape.ts'
import { quote } from '../../source/wording.ts'

const encoding = literal('hex', 'base64', 'base64url')
const algorithm = literal('sha256', 'sha1', 'sha384', 'sha512', 'md5')

export const uuid = (): string => randomUUID()

/** Letters and digits only, so that it fits in a name, an address or a path. */
export const unique = (prefix: Json = ''): string => toText(prefix) + randomBytes(6).toString('hex')

export const base64 = (value?: Json): string => Buffer.from(content(value)).toString('base64')

export const sha1 = (value?: Json, output: Json = 'hex'): string =>
  createHash('sha1').update(content(value)).digest(read(encoding, output))

export const sha256 = (value?: Json, output: Json = 'hex'): string =>
  createHash('sha256').update(content(value)).digest(read(encoding, output))

export function hmac(key?: Json, message?: Json, hash: Json = 'sha256', output: Json = 'hex'): string {
  return createHmac(read(algorithm, hash), content(key))
    .update(content(message))
    .digest(read(encoding, output))
}

export function randomLine(this: FunctionContext, file?: Json): string {
  const path = needText('randomLine()', file)
  const lines = this.readText(path)
    .split(/\r\n?|\n/)
    .filter((line) => line.trim() !== '')
  const line = lines.length > 0 ? lines[randomInt(lines.length)] : undefined
  if (line === undefined) throw new ScriptError(`The file ${quote(path)} has no lines.`)
  return line
}

/** An object is its compact JSON, which is also how a JSON body is sent. */
function content(value: Json | undefined): string {
  return toText(toJson(value))
}
