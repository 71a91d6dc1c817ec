import { resolve } from 'node:path'
import {
  arrayOf,
  atPosition,
  createGroup,
  type Format,
  type FormatContext,
  type Item,
  itemsOf,
  type Node,
  nonEmptyString,
  parseYamlTree,
  readNode,
  readScriptFile,
} from '../kit.ts'
import type { EarlierSuite } from './depends.ts'
import { dataFolder, readLevel } from './level.ts'
import { required } from './members.ts'
import { planSuite } from './suite.ts'

const restTest: Format = ({ file, tree = parseYamlTree(file) }, context) => {
  const type = tree.members?.get('type')?.value
  const isPlan = type === 'plan' || (type !== 'suite' && tree.members?.has('suites'))
  return isPlan ? planSuites(tree, context) : planSuite(tree, undefined, context).steps
}
export default restTest

function planSuites(tree: Node, context: FormatContext): Item[] {
  const level = readLevel(tree, undefined, context)
  const entries = required(tree, 'suites', arrayOf(nonEmptyString, 1))
  const folder = dataFolder(level, context)
  const earlier: EarlierSuite[] = []
  return itemsOf(entries).map((entry) => {
    const path = resolve(folder, `${readNode(nonEmptyString, entry)}.yml`)
    const file = atPosition(entry.at, () => readScriptFile(context.finder.find(path, tree.at.file.location)))
    const suiteTree = parseYamlTree(file)
    const suite = planSuite(suiteTree, { level, earlier, via: [entry.at] }, context)
    earlier.push(suite)
    return createGroup(suite.name, suiteTree.at, suite.steps, [entry.at])
  })
}
