import { resolve } from 'node:path'
import {
  type Action,
  action,
  type ActionContext,
  atPosition,
  boolean,
  type ComputedRequest,
  decodeText,
  describeValue,
  errorAt,
  type FormatContext,
  isUrl,
  itemsOf,
  named,
  type Node,
  nonEmptyString,
  oneOf,
  type Pair,
  positionOf,
  quote,
  readBytes,
  ScriptError,
  string,
} from '../kit.ts'
import { compileScript } from './javascript.ts'
import { dataFolder, type Level } from './level.ts'
import { anyMap, optional, required, wordOf, wordsIn } from './members.ts'
import { type Globals, runInRealm } from './realm.ts'
import { compileTemplate } from './template.ts'

type Content = string | Uint8Array

export function codeInRequest({ members }: Node): Node[] {
  return [members?.get('url'), members?.get('body')?.members?.get('script')].flatMap((node) => node ?? [])
}

export function planRequest(
  node: Node,
  level: Level,
  globalsOf: (context: ActionContext) => Globals,
  format: FormatContext,
): Action<ComputedRequest> {
  const urlNode = required(node, 'url', string)
  const url = compileTemplate(urlNode.value, urlNode)
  const method = readMethod(node)
  const query = [...(optional(node, 'parameters', anyMap)?.members ?? [])].flatMap(([name, values]) =>
    itemsOf(values).map((value): Pair => [name, wordOf(value)]),
  )
  const own = wordsIn(node, 'headers').map(([name, value]): Pair => [name, wordOf(value)])
  const inherited = new Map(level.headers)
  for (const [name] of own) inherited.delete(name.toLowerCase())
  const body = planBody(node, level, format)

  return action(urlNode, (context) => {
    const globals = globalsOf(context)
    const address = url.text(globals)
    const prefix = isUrl(address) ? undefined : level.apiPrefix?.text(globals)
    const headers = [...inherited.values()].map(([name, value]): Pair => [name, value.text(globals)])
    return {
      method,
      url: prefix ? `${prefix}/${address}` : address,
      query,
      headers: [...headers, ...own],
      body: body?.(globals),
    }
  })
}

function readMethod(request: Node): string {
  const node = optional(request, 'method', string)
  if (node && !/^[a-z-]+$/i.test(node.value))
    throw errorAt(node, `${quote(node.value)} is not an HTTP method, such as GET or POST.`)
  return node?.value.toUpperCase() ?? 'GET'
}

function planBody(
  request: Node,
  level: Level,
  format: FormatContext,
): ((globals: Globals) => Content) | undefined {
  const node = optional(
    request,
    'body',
    named('text, or an object with "file" or "body"', oneOf(string, anyMap)),
  )
  if (!node?.members) return node && (() => wordOf(node))
  const [file, literal] = [optional(node, 'file', nonEmptyString), optional(node, 'body', string)]
  const script = optional(node, 'uploadFile', boolean)?.value ? undefined : optional(node, 'script', string)
  if (file && literal) throw errorAt(literal, 'A body takes "file" or "body", but not both.')
  if (!file && !literal && !script)
    throw errorAt(node, 'This body needs "file" or "body". To send JSON, write it as text in quotes.')

  const content = file ? planFile(file, level, format) : (): string => literal?.value ?? ''
  if (!script) return content
  const code = atPosition(positionOf(script), () => compileScript(script.value))
  return (globals) =>
    atPosition(positionOf(script), () => {
      const given = content()
      const completion = runInRealm(code, {
        ...globals,
        body: typeof given === 'string' ? given : decodeText(given),
      })
      if (completion.thrown !== undefined) throw new ScriptError(`The script threw: ${completion.thrown}`)
      if (typeof completion.value === 'string') return completion.value
      throw new ScriptError(
        `The script must end with the text to send, such as JSON.stringify(data), but gave ${describeValue(completion.value)}.`,
      )
    })
}

/** Read only when it is sent, since a setup may write it. */
function planFile(node: Node, level: Level, format: FormatContext): () => Content {
  const path = resolve(dataFolder(level, format), wordOf(node))
  format.finder.lookedAt.add(path)
  return () => atPosition(positionOf(node), () => readBytes(format.finder.find(path, node.at.file.location)))
}
