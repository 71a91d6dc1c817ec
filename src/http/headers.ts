export type Header = readonly [name: string, value: string]

/** Headers in order, looked up in any letter case. */
export class HttpHeaders implements Iterable<Header> {
  readonly #entries: readonly Header[]

  constructor(entries: Iterable<Header> = []) {
    this.#entries = [...entries]
  }

  /** The value, with repeats joined by a comma and a space. */
  get(name: string): string | undefined {
    const values = this.getAll(name)
    return values.length > 0 ? values.join(', ') : undefined
  }

  getAll(name: string): string[] {
    const wanted = name.toLowerCase()
    const values: string[] = []
    for (const entry of this.#entries) if (entry[0].toLowerCase() === wanted) values.push(entry[1])
    return values
  }

  [Symbol.iterator](): Iterator<Header> {
    return this.#entries.values()
  }
}

export function withoutHeaders(
  headers: Iterable<Header>,
  isDropped: (lowerCaseName: string) => boolean,
): Header[] {
  return [...headers].filter(([name]) => !isDropped(name.toLowerCase()))
}

/** For each name, the headers of the last layer that has it. */
export function layered(...layers: readonly (readonly Header[])[]): Header[] {
  return layers.reduce<Header[]>((below, layer) => {
    const names = new Set(layer.map(([name]) => name.toLowerCase()))
    return [...withoutHeaders(below, (name) => names.has(name)), ...layer]
  }, [])
}

export function withHeader(headers: HttpHeaders, name: string, value: string): HttpHeaders {
  return new HttpHeaders(layered([...headers], [[name, value]]))
}

export function headerNames(headers: HttpHeaders): string[] {
  return [...new Set([...headers].map(([name]) => name))]
}

/** `application/json` for `Application/JSON; charset=utf-8`. */
export function mediaType(contentType: string | undefined): string {
  return (contentType ?? '').replace(/;.*/s, '').trim().toLowerCase()
}

export function isJsonType(contentType: string | undefined): boolean {
  return /[/+]json$/.test(mediaType(contentType))
}

export function basicCredentials(login: string, password: string): string {
  return `Basic ${Buffer.from(`${login}:${password}`).toString('base64')}`
}
