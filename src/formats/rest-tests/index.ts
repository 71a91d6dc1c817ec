import { basename } from 'node:path'
import {
  type Action,
  action,
  type ActionContext,
  createGroup,
  type Format,
  type FormatContext,
  parseJson,
  type Position,
  ScriptError,
  type SourceFile,
  step,
} from '../kit.ts'
import { checksOnlyStatus, flattenAnd, readCondition, type Rule, verifyRules } from './conditions.ts'
import { expandIncludes, expandRemoteIncludes, readLocal } from './includes.ts'
import { compact, entriesOf, findEntry, OffsetError, parseValue, scalarOf, type Value } from './json.ts'
import { type MappedText, withPlace } from './mapped-text.ts'
import { DummyValues, expandProperties, expandUniqueNumbers, uniqueCounter } from './placeholders.ts'
import { type ParsedRequest, readRequest } from './request.ts'

/** What can be read from a test without reading its request and its conditions. */
interface Heading {
  readonly root: Value
  /** `name` and `category` are empty strings when they are left out. */
  readonly name: string
  readonly category: string
  readonly skip: string | undefined
}

interface Test {
  readonly text: MappedText
  readonly request: ParsedRequest
  readonly rules: readonly Rule[]
}

/**
 * A rest-tests file is one test, written as a template for JSON. It is expanded with dummy values when it loads,
 * to find its title and its mistakes, and with the real values each time it runs.
 */
const restTests: Format = (source, format) => {
  const hasEncoding = format.options.restTests?.sourceEncoding !== undefined
  const file = hasEncoding ? readLocal(source.file.location, format) : source.file
  const { name, category, skip, urlAt } = previewTest(file, format)
  const at = { file, offset: Math.max(0, file.text.search(/\S/)) }
  const node = { value: null, at }

  // Each run has its own `memory`. Using it as a key, instead of storing the test in it, keeps the test's type.
  const testsByRun = new WeakMap<ActionContext['memory'], Test>()
  const testOf = ({ memory }: ActionContext): Test => {
    const test = testsByRun.get(memory)
    if (!test) throw new ScriptError('The placeholders of this test have not been expanded yet.')
    return test
  }
  const checkRules = (filter: (rule: Rule) => boolean): Action<void> =>
    action(node, (context) => {
      const { rules, text } = testOf(context)
      verifyRules(rules.filter(filter), text, context)
    })

  const test = step({
    title: name || basename(file.location),
    at,
    tags: category ? [category] : [],
    skip,
    skipIf: action(node, async (context) => {
      const included = await expandRemoteIncludes(expandIncludes(file, format), format, context)
      const text = expandProperties(expandUniqueNumbers(included, uniqueCounter()), format, context)
      const { root, skip } = withSourcePositions(text, () => readHeading(text))
      if (skip === undefined) testsByRun.set(context.memory, readTest(root, text, format))
      return skip
    }),
    request: action({ value: null, at: urlAt ?? at }, async (context) => {
      const { request } = testOf(context)
      return request.loadBody ? { ...request, body: await request.loadBody(context) } : request
    }),
    status: checkRules(checksOnlyStatus),
    checks: [checkRules((rule) => !checksOnlyStatus(rule))],
  })
  return [category ? createGroup(category, at, [test]) : test]
}
export default restTests

/** Reads a test without side effects: it fetches nothing, picks no random line and uses up no unique number. */
function previewTest(file: SourceFile, format: FormatContext): Omit<Heading, 'root'> & { urlAt?: Position } {
  const dummies = new DummyValues()
  const included = expandIncludes(file, format, dummies)
  const numbered = expandUniqueNumbers(included, (placeholder) => dummies.forNumber(placeholder))
  const text = expandProperties(numbered, format, { dummies })
  const at = { file, offset: 0 }

  let heading: Heading | undefined
  let urlAt: Position | undefined
  try {
    heading = withSourcePositions(text, () => readHeading(text))
    urlAt = readTest(heading.root, text, format).request.urlAt
    const request = findEntry(entriesOf(heading.root, 'a test'), 'request')
    format.findSecrets(request && { value: parseJson(compact(request.value)), at })
  } catch (error) {
    format.findSecrets({ value: text.text, at })
    if (!(error instanceof ScriptError)) throw error
    error.message = dummies.restore(error.message)
    // A run reads the test again with the real values, and reports the error if it is still there.
    if (!dummies.hasUnknownText && heading?.skip === undefined) throw error
  }
  const { name = '', category = '', skip } = heading ?? {}
  return { name: dummies.restore(name), category: dummies.restore(category), skip, urlAt }
}

function readHeading(text: MappedText): Heading {
  const root = parseValue(text.text, { allowsTrailingCommas: true })
  const [name = '', category = '', skip] = ['name', 'category', 'skip'].map((key) => {
    const entry = findEntry(entriesOf(root, 'a test'), key)
    return entry && scalarOf(entry.value, `"${key}"`).trim()
  })
  return { root, name, category, skip: skip === 'true' ? '"skip" is true' : undefined }
}

function readTest(root: Value, text: MappedText, format: FormatContext): Test {
  return withSourcePositions(text, () => {
    const entries = entriesOf(root, 'a test')
    const missing = (key: string, example: string): OffsetError =>
      new OffsetError(`The test needs a "${key}", such as ${example}.`, root, 'MISSING_KEY')
    const request = findEntry(entries, 'request')
    if (!request) throw missing('request', '{"url": "/orders"}')
    const conditions = entries.filter(({ key }) => key === 'condition')
    if (conditions.length === 0) throw missing('condition', '{"status": {"eq": 200}}')
    return {
      text,
      request: readRequest(request, text, format),
      rules: conditions.flatMap(({ value }) => flattenAnd(readCondition(value))),
    }
  })
}

/** Turns the offset of an `OffsetError` into a position in the file that the text came from. */
function withSourcePositions<Result>(text: MappedText, read: () => Result): Result {
  try {
    return read()
  } catch (error) {
    throw error instanceof OffsetError ? withPlace(error, text.placeOf(error.offset)) : error
  }
}
