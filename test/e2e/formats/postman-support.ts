import { runFile } from '../../support/run.ts'

export const FILE = 'shop.postman_collection.json'

const event = (listen: string, exec?: string | string[]) => (exec ? [{ listen, script: { exec } }] : [])

/** A request for `{{baseUrl}}/<name>`. `before` and `test` are its scripts, and the other keys go into its `request`. */
export function request(name: string, { before, test, settings, ...more }: Record<string, unknown> = {}) {
  return {
    name,
    event: [...event('prerequest', before), ...event('test', test)],
    protocolProfileBehavior: settings,
    request: { method: 'GET', url: `{{baseUrl}}/${name}`, ...more },
  }
}

/** As Postman exports it, with tabs. */
export function collection(item: object[], more: object = {}) {
  return JSON.stringify({ info: { name: 'Shop' }, item, ...more }, null, '\t')
}

export function runCollection(text: string, options: object = {}, files: object = {}) {
  return runFile(FILE, { [FILE]: text, ...files }, options)
}

/** The text from the position of a failure's code frame to the end of that line. */
export function pointedAt(message: string, source: string) {
  const [, line, column] = / ❯ \S+:(\d+):(\d+)/.exec(message) ?? []
  return source.split('\n')[line - 1].slice(column - 1)
}
