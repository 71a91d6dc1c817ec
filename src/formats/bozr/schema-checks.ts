import { pathToFileURL } from 'node:url'
import {
  type Action,
  action,
  type ActionContext,
  atPosition,
  compileSchema,
  describeViolations,
  expectThat,
  type FileFinder,
  isJsonType,
  mediaType,
  type Node,
  parseTree,
  positionOf,
  readScriptFile,
  requireContent,
  type SchemaDocument,
  ScriptError,
} from '../kit.ts'
import { cleanUrl } from './request.ts'

export function expectInlineSchema(node: Node): Action<void> {
  return expectSchema(node, () => ({ schema: node.value }))
}

export function expectSchemaFile(node: Node, finder: FileFinder): Action<void> {
  const document = atPosition(positionOf(node), () => {
    const path = finder.find(String(node.value), node.at.file.location)
    return { schema: parseTree(readScriptFile(path)).value, url: pathToFileURL(path).href }
  })
  return expectSchema(node, () => document)
}

export function expectSchemaAtUrl(node: Node): Action<void> {
  return expectSchema(node, async ({ send }) => {
    const response = await send({ url: cleanUrl(String(node.value)) })
    requireContent(response.url, response)
    return { schema: response.json(), url: response.url }
  })
}

function expectSchema(
  node: Node,
  documentOf: (context: ActionContext) => SchemaDocument | Promise<SchemaDocument>,
): Action<void> {
  return action(node, async (context) => {
    const { response, expect } = context
    const type = mediaType(response.headers.get('content-type'))
    if (!isJsonType(type))
      throw new ScriptError(`A schema needs a JSON body, but the Content-Type is ${type || 'missing'}.`)
    const document = await documentOf(context)
    const violationsOf = await compileSchema(document, context.readJson, { warn: context.warn })
    const violations = violationsOf(response.json())
    const explain = (): string => `The body does not fit the schema:\n${describeViolations(violations)}`
    expectThat(expect, violations.length === 0, explain)
  })
}
