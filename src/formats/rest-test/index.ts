import { resolve } from 'node:path'
import type { Item } from '../../script/plan.ts'
import { positioned } from '../../source/errors.ts'
import { readScriptFile } from '../../source/files.ts'
import { parseYamlTree } from '../../source/parse-yaml-tree.ts'
import { filledText, listOf } from '../../source/shape.ts'
import { itemsOf, type Node } from '../../source/tree.ts'
import { group, readNode } from '../build.ts'
import type { FormatContext, FrontEnd } from '../format.ts'
import type { EarlierSuite } from './depends.ts'
import { dataFolder, readLevel } from './level.ts'
import { required } from './members.ts'
import { planSuite } from './suite.ts'

const restTest: FrontEnd = ({ file, tree = parseYamlTree(file) }, context) => {
  const type = tree.members?.get('type')?.value
  const isPlan = type === 'plan' || (type !== 'suite' && tree.members?.has('suites'))
  return isPlan ? planSuites(tree, context) : planSuite(tree, undefined, context).steps
}
export default restTest

function planSuites(tree: Node, context: FormatContext): Item[] {
  const level = readLevel(tree, undefined, context)
  const entries = required(tree, 'suites', listOf(filledText, 1))
  const folder = dataFolder(level, context)
  const earlier: EarlierSuite[] = []
  return itemsOf(entries).map((entry) => {
    const path = resolve(folder, `${readNode(filledText, entry)}.yml`)
    const file = positioned(entry.at, () => readScriptFile(context.finder.find(path, tree.at.file.location)))
    const suiteTree = parseYamlTree(file)
    const suite = planSuite(suiteTree, { level, earlier, via: [entry.at] }, context)
    earlier.push(suite)
    return group(suite.name, suiteTree.at, suite.steps, [entry.at])
  })
}
