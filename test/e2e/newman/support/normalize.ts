import { fieldsOf } from '../../../support/network/digest.ts'
import type { Received } from '../../../support/server.ts'

/** Marks a value that differs from run to run, so that the comparison leaves it out. The case checks its form. */
export const varying = (text: string) => `~~${text}~~`

/** A request without what each client may choose for itself. */
export function normalize({ method, url, headers, rawHeaders, body }: Received) {
  // A multipart boundary is random.
  const boundary = /^multipart\/.*boundary=(.+)/.exec(headers['content-type'] ?? '')?.[1]
  const steady = (text: string) =>
    (boundary ? text.replaceAll(boundary, '<boundary>') : text).replace(/~~.*?~~/g, '<varying>')

  // HTTP gives no meaning to the case of a name, or to the order of different names.
  const kept: Record<string, string[]> = {}
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const name = rawHeaders[at].toLowerCase()
    const value = normalizeHeader(name, rawHeaders[at + 1])
    if (value !== undefined) (kept[name] ??= []).push(steady(value))
  }
  // Latin-1 keeps every byte.
  return { call: `${method} ${steady(url)}`, headers: kept, body: steady(body.toString('latin1')) }
}

function normalizeHeader(name: string, value: string): string | undefined {
  switch (name) {
    // These say how the client manages its connections, what it can decode, and which request of its own this is.
    case 'connection':
    case 'accept-encoding':
    case 'postman-token':
      return undefined
    // One that the collection sets is compared.
    case 'user-agent':
      return /^(?:PostmanRuntime|callsheet)\b/i.test(value) ? undefined : value
    // It follows the boundary and the varying values, and the body itself is compared. With no body it is optional.
    case 'content-length':
      return value === '0' ? undefined : '<length>'
    case 'x-amz-date':
      return value.replace(/^\d{8}T\d{6}Z$/, '<time>')
    case 'authorization':
      return normalizeAuthorization(value)
    default:
      return value
  }
}

/** The server verifies what is left out here, and each case checks the status that it answers with. */
function normalizeAuthorization(value: string): string {
  if (value.startsWith('Digest ')) {
    // The client picks a random `cnonce`, on which `response` depends, and the order and quoting of the fields.
    const fields = Object.entries({ ...fieldsOf(value), cnonce: '<random>', response: '<hash>' })
    return `Digest ${fields
      .map((field) => field.join('='))
      .toSorted()
      .join(', ')}`
  }
  // The signature depends on the time, and a client may choose which optional headers it signs.
  return value.replace(/^(AWS4-HMAC-SHA256 Credential=\w+)\/\d{8}\/([^,]+),.*/, '$1/<date>/$2')
}
