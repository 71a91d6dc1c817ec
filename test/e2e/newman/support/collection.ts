/** Stands for the server's port in any of a case's files. */
export const PORT = '<port>'
export const ORIGIN = `http://127.0.0.1:${PORT}`

type Script = string | string[]
type Values = Record<string, unknown>
/** Names and values, or entries as Postman stores them where a name repeats or an entry has more fields. */
export type Entries = Values | Values[]

/** What a collection, a folder and a request can each have. */
export interface Level {
  pre?: Script
  test?: Script
  /** Events as Postman stores them, in place of `pre` and `test`. */
  event?: object[]
  auth?: object | null
  behavior?: object
  variables?: Entries
}

interface RequestParts extends Level {
  id?: string
  headers?: Entries | string
  body?: object
}

export interface Item {
  name: string
  item?: Item[]
  request?: unknown
}

export interface Collection extends Level {
  items: Item[]
  version?: '2.0.0' | '2.1.0'
}

export function entries(given: Entries = []): Values[] {
  return Array.isArray(given) ? given : Object.entries(given).map(([key, value]) => ({ key, value }))
}

function level({ pre, test, event, behavior, variables }: Level) {
  const scripts = Object.entries({ prerequest: pre, test }).flatMap(([listen, script]) =>
    script === undefined
      ? []
      : { listen, script: { type: 'text/javascript', exec: [script].flat().join('\n').split('\n') } },
  )
  return {
    event: event ?? (scripts.length > 0 ? scripts : undefined),
    protocolProfileBehavior: behavior,
    variable: variables && entries(variables),
  }
}

/** Has the variable `base`, which is the server's address. */
export function collection({ items, version = '2.1.0', ...parts }: Collection) {
  return {
    info: {
      name: 'Shop',
      schema: `https://schema.getpostman.com/json/collection/v${version}/collection.json`,
    },
    item: items,
    auth: parts.auth,
    ...level({ ...parts, variables: [...entries({ base: ORIGIN }), ...entries(parts.variables)] }),
  }
}

export function folder(name: string, parts: Level, ...item: Item[]) {
  return { name, item, auth: parts.auth, ...level(parts) }
}

/** A path and query on the server, split as Postman does when it exports. */
export function url(target: string, more: object = {}) {
  const [path, query] = target.split(/\?(.*)/)
  return {
    raw: `{{base}}${target}`,
    host: ['{{base}}'],
    path: path.split('/').slice(1),
    query: query?.split('&').map((pair) => {
      const [key, value = null] = pair.split(/=(.*)/)
      return { key, value }
    }),
    ...more,
  }
}

/** A `target` that starts with a slash goes through `url`. Any other is stored as it is. */
export function request(method: string, name: string, target: string | object, parts: RequestParts = {}) {
  const { id, headers, body, auth } = parts
  return {
    id,
    name,
    ...level(parts),
    request: {
      method,
      header: typeof headers === 'string' ? headers : entries(headers),
      url: typeof target === 'string' && target.startsWith('/') ? url(target) : target,
      body,
      auth,
    },
    response: [],
  }
}

export const get = request.bind(undefined, 'GET')
export const post = request.bind(undefined, 'POST')

export function raw(text: string, language?: string) {
  return { mode: 'raw', raw: text, options: language && { raw: { language } } }
}

export const urlencoded = (fields: Entries) => ({ mode: 'urlencoded', urlencoded: entries(fields) })
export const formdata = (fields: Entries) => ({ mode: 'formdata', formdata: entries(fields) })
export const auth = (type: string, fields: Values) => ({ type, [type]: entries(fields) })

/** A line of script: a `pm.test` that `expression` equals `expected`. */
export function equal(expression: string, expected: unknown): string {
  return `pm.test(${JSON.stringify(expression)}, () => { pm.expect(${expression}).to.eql(${JSON.stringify(expected)}) });`
}

/** The same for a part of the response's JSON, which at `/echo` describes the request. */
export const echoed = (path: string, expected: unknown) => equal(`pm.response.json().${path}`, expected)
export const status = (code: number) => equal('pm.response.code', code)

/** A line of script: a `pm.test` that runs `code`. */
export const check = (code: string) => `pm.test(${JSON.stringify(code)}, () => { ${code} });`
