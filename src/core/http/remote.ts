// The rules for anything that a script, a schema or a document loads from a URL.
import { responseError, ScriptError } from '../errors.ts'
import { quote } from '../wording.ts'
import { type HttpResponse, statusLine } from './messages.ts'

/** Returns the URL if code may be loaded from it, and otherwise throws. */
export function requireTrusted(url: string, allowRemote: readonly string[]): string {
  if (!URL.canParse(url)) throw new ScriptError(`${quote(url)} is not a valid URL.`)
  const { origin } = new URL(url)
  if (allowRemote.includes(origin)) return url
  throw new ScriptError(
    `Code from ${origin} is not run unless you trust it. To do so, add allowRemote: [${quote(origin)}] to the options.`,
  )
}

export function requireContent(url: string, response: HttpResponse): void {
  if (response.status < 200 || response.status > 299)
    throw responseError(`Cannot read ${url}: the response was ${statusLine(response)}.`)
}
