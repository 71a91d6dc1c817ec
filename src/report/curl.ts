import { isUtf8 } from 'node:buffer'
import type { HttpRequest } from '../http/messages.ts'
import { asBuffer } from '../source/decode.ts'
import { counted } from '../source/wording.ts'

const LONGEST_BODY = 4000
/** What would break the command's one line, or steer the terminal. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}]/gu

/** A command for a POSIX shell. Text is masked before it is quoted, since quoting would disguise a secret. */
export function curlCommand(
  request: HttpRequest,
  flags: readonly string[],
  mask: (text: string) => string,
): string {
  const { method, url, headers, body } = request
  const quoted = (text: string): string => shellQuote(mask(text))
  const words = ['curl', ...flags.map(quoted)]
  // `-X POST` would also make each redirect a POST, so it is left to the body to imply it.
  if (method === 'HEAD') words.push('--head')
  else if (method !== (body ? 'POST' : 'GET')) words.push('-X', quoted(method))
  if (/[[\]{}]/.test(url)) words.push('--globoff')
  words.push(quoted(url))
  for (const [name, value] of headers)
    words.push('-H', quoted(value === '' ? `${name};` : `${name}: ${value}`))
  if (!body) return words.join(' ')

  if (headers.get('content-type') === undefined) words.push('-H', quoted('Content-Type:'))
  const isShowable = body.length <= LONGEST_BODY && isUtf8(body) && !body.includes(0)
  const data = isShowable
    ? `--data-raw ${quoted(asBuffer(body).toString())}`
    : `--data-binary @body  # save the ${counted(body.length, 'byte')} as "body" first`
  return `${words.join(' ')} ${data}`
}

function shellQuote(text: string): string {
  if (/^[\w%+,./:=@-]+$/.test(text)) return text
  if (text.search(UNPRINTABLE) === -1) return `'${text.replaceAll("'", `'\\''`)}'`
  const escaped = text.replace(/['\\]/g, '\\$&').replace(UNPRINTABLE, (char) => {
    const bytes = [...Buffer.from(char)].map((byte) => `\\x${byte.toString(16).padStart(2, '0')}`)
    return { '\n': '\\n', '\r': '\\r', '\t': '\\t' }[char] ?? bytes.join('')
  })
  return `$'${escaped}'`
}
