import { Buffer } from 'node:buffer'

/** A secret shorter than this is masked only where it stands alone, or it would blot out every word. */
export const SHORTEST = 4

/** The forms that undoing a text's escapes does not lead back from. */
export function spellingsOf(secret: string): string[] {
  const lines = secret.includes('\n') ? secret.split('\n').map((line) => line.trim()) : []
  return [
    secret,
    secret.replaceAll(' ', '+'),
    // A secret that looks escaped itself would be decoded along with a URL that took it as it is.
    secret.replace(/[^ -~]+|[ "'<>]/gu, (chars) =>
      Buffer.from(chars).toString('hex').toUpperCase().replace(/../g, '%$&'),
    ),
    Buffer.from(secret).toString('latin1'),
    ...lines.filter(({ length }) => length >= SHORTEST),
    ...base64Spellings(secret),
  ]
}

/** Inside `login:password` a secret may start at any byte of a base64 group. These parts depend on it alone. */
function base64Spellings(secret: string): string[] {
  const bytes = Buffer.from(secret)
  return [0, 1, 2]
    .map((shift) => {
      const encoded = Buffer.concat([Buffer.alloc(shift), bytes]).toString('base64')
      return encoded.slice(Math.ceil((shift * 4) / 3), Math.floor(((shift + bytes.length) * 4) / 3))
    })
    .filter(({ length }) => length >= 2 * SHORTEST)
}
