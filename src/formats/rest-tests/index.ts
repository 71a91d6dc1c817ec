import { basename } from 'node:path'
import {
  type Action,
  action,
  type ActionContext,
  type ComputedRequest,
  createGroup,
  type Format,
  type FormatContext,
  isUrl,
  ScriptError,
  type SourceFile,
  step,
} from '../kit.ts'
import { isAboutStatus, type Rule } from './conditions.ts'
import { fillIncludes, fillRemote } from './includes.ts'
import type { MappedText } from './mapped-text.ts'
import { previewTest } from './preview.ts'
import { fillProperties } from './properties.ts'
import type { WrittenRequest } from './request.ts'
import { download, normalised, readLocal } from './resources.ts'
import { type FilledTest, readHeading, readTest } from './test-file.ts'
import { fillUniqueNumbers, uniqueCounter } from './unique-numbers.ts'
import { verify } from './verify.ts'

/** A file is one test. It is filled twice: with stand-ins when it loads, and for real each time it runs. */
const frontEnd: Format = (source, format) => {
  const isRecoded = format.options.restTests?.sourceEncoding !== undefined
  const file = isRecoded ? readLocal(source.file.location, format) : source.file
  const { name, category, skip, urlAt } = previewTest(file, format)
  const at = { file, offset: Math.max(0, file.text.search(/\S/)) }
  const node = { value: null, at }

  // Each run has a memory of its own. Keying by it, rather than storing in it, keeps the test's type.
  const running = new WeakMap<ActionContext['memory'], FilledTest>()
  const testOf = ({ memory }: ActionContext): FilledTest => {
    const test = running.get(memory)
    if (!test) throw new ScriptError('The test has not been filled.')
    return test
  }
  const verifying = (isChosen: (rule: Rule) => boolean): Action<void> =>
    action(node, (context) => {
      const { rules, text } = testOf(context)
      verify(rules.filter(isChosen), text, context)
    })

  const test = step({
    title: name || basename(file.location),
    at,
    tags: category ? [category] : [],
    skip,
    skipIf: action(node, async (context) => {
      const text = await fill(file, format, context)
      const heading = readHeading(text)
      if (heading.skip === undefined) running.set(context.memory, readTest(heading, text, format))
      return heading.skip
    }),
    request: action({ value: null, at: urlAt ?? at }, (context) =>
      withResource(testOf(context).request, format, context),
    ),
    status: verifying(isAboutStatus),
    checks: [verifying((rule) => !isAboutStatus(rule))],
  })
  return [category ? createGroup(category, at, [test]) : test]
}

async function fill(file: SourceFile, format: FormatContext, context: ActionContext): Promise<MappedText> {
  const included = await fillRemote(fillIncludes(file, format), format, context)
  return fillProperties(fillUniqueNumbers(included, uniqueCounter()), format, context)
}

async function withResource(
  request: WrittenRequest,
  format: FormatContext,
  context: ActionContext,
): Promise<ComputedRequest> {
  const { resource } = request
  if (!resource) return request
  const { location } = resource
  const file = isUrl(location)
    ? await download(location, resource, format, context)
    : readLocal(location, format)
  return { ...request, body: normalised(file).text }
}

export default frontEnd
