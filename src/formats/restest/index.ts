import {
  createGroup,
  type ForeignFile,
  type FormatContext,
  type Item,
  newBranch,
  parseTree,
  positionOf,
  ScriptError,
  step,
} from '../kit.ts'
import { readEntries } from './entries.ts'
import { planStep } from './step.ts'
import { Templates } from './templates.ts'

/** Each entry with `steps` is a group with a sequence of its own. */
export default function restest(source: ForeignFile, context: FormatContext): Item[] {
  const tree = source.tree ?? parseTree(source.file)
  context.findSecrets(tree)
  const entries = readEntries(tree)
  const templates = new Templates(entries, context)

  if (entries.tests.length === 0) {
    const { at } = tree
    if (!templates.sharedFiles(at).includes(source.file.location)) {
      throw new ScriptError(
        'No entry of this restest file has "steps". If it holds templates for other files, name it in the option formats.restest.templates.',
        { at },
      )
    }
    // A host fails a file without tests, and `include` may well match this one.
    return [step({ title: 'templates', at, skip: 'the file holds only templates' })]
  }

  return entries.tests.map(({ name, node, tags, steps }) => {
    const lane = newBranch()
    const planned = steps.map((written) =>
      planStep(written, templates.applyTo(written), { lane, tags }, context),
    )
    return createGroup(name, positionOf(node), planned)
  })
}
