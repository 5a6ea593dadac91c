/** Gives a whole number below `count`. */
type Draw = (count: number) => number

const picker =
  (draw: Draw) =>
  (...choices) => {
    const choice = choices[draw(choices.length)]
    return typeof choice === 'function' ? choice() : choice
  }

/** A script that checks the toggle `x` in many ways and logs what it does. Few names are used, so that they clash. */
export function program(draw: Draw): string {
  const pick = picker(draw)
  const some = (most, make) => Array.from({ length: 1 + draw(most) }, make)
  const semicolon = pick(';', '')
  let [events, labels, functions] = [0, 0, 0]
  const name = () => pick('a', 'b', 'c')
  const effect = () => `log(${++events}, ${pick('0', '1', "''", 'null', name)})`
  const blank = () => pick(' ', ' ', ' ', ' ', ' ', '\n', ' /* note */ ', ' // note\n')

  const check = (place) =>
    pick(
      "toggles.isActive('x')",
      "toggles.isActive('x')",
      "toggles.isInactive('x')",
      "toggles.is('x', 'off')",
      'flag',
      'flag',
      () => `toggles.isActive('x', { id: ${effect()} })`,
      () => `${pick('user', 'guest')}?.hasFeature('x'${pick('', () => `, ${effect()}`)})`,
      place.async ? "(await toggles.isActiveAsync('x'))" : "toggles.isActive('y')",
    )

  function expression(depth, place) {
    if (depth <= 0)
      return pick(
        name,
        effect,
        effect,
        () => check(place),
        () => check(place),
        '0',
        "'s'",
        'true',
      )
    const any = () => expression(depth - 1 - draw(2), place)
    const part = () =>
      pick(
        () => `(${any()})`,
        () => expression(0, place),
      )
    const test = () => pick(part, () => check(place))
    return pick(
      () => `${test()}${blank()}${pick('&&', '||', '??')}${blank()}${test()}`,
      () => `${test()} ${pick('&&', '||')} ${test()}${blank()}${pick('&&', '||')} ${test()}`,
      () => `${test()}${blank()}?${blank()}${any()}${blank()}:${blank()}${any()}`,
      () => `${check(place)} ? ${any()} : ${any()}`,
      () => `${pick('!', '!!', '-', 'typeof ', 'void ')}${test()}`,
      () => `${test()} ${pick('===', '!==', '+', '-', '*')} ${pick(part, 'true', 'false')}`,
      () => `(${any()},${blank()}${any()})`,
      () => `Boolean(${any()})`,
      () => `log(${any()},${blank()}${any()})`,
      () => `(${check(place)} ? object.method : f)()`,
      () => `[${any()}, ...(${check(place)} ? [${any()}] : [])]`,
      () => `({ flag, ...(${check(place)} && { k: ${any()} }) })`,
      () => `\`$\{${check(place)} ? 'p' : ${any()}} \n  q\``,
      () => `(${name()} = ${any()})`,
      () => `(() => ${check({})} ? { k: 1 } : (${expression(depth - 1, {})}))()`,
    )
  }

  function list(depth, place) {
    const statements = some(4, () => statement(depth, place, true))
    // Without semicolons, people put one before a line that would continue the last.
    const guarded = statements.map((it, at) =>
      !semicolon && /^[([`-]/.test(it) && (at > 0 || draw(2)) ? `;${it}` : it,
    )
    return guarded.reduce(
      (text, it) =>
        text + pick('\n', '\n', '\n\n', ' // note\n', '\n// note\n', /;$/.test(text) ? ' ' : '\n') + it,
    )
  }

  const block = (depth, place) => {
    const body = list(depth, place)
    return pick(`{\n${body.replace(/^/gm, '  ')}\n}`, `{\n${body.replace(/^/gm, '  ')}\n}`, `{ ${body} }`)
  }

  function statement(depth, place, inList) {
    const value = () => expression(draw(3), place)
    const simple = [
      () => `log(${value()})`,
      () => `log(${name()}, typeof f)`,
      value,
      () => `[${name()}] = [${value()}]`,
      () => `var ${name()} = ${value()}`,
      () =>
        pick(
          () => `return ${value()}`,
          place.loop ? pick('break', 'continue') : effect,
          place.label ? `break ${place.label}` : effect,
          "'use strict'",
          "throw { name: 'own' }",
        ),
      ...(inList
        ? [() => `${pick('const', 'let')} ${name()} = ${pick(effect, '7', () => check(place))}`]
        : []),
    ]
    if (depth <= 0 || draw(3) === 0) return pick(...simple) + semicolon
    const body = (inner = place) => (draw(4) ? block(depth - 1, inner) : statement(depth - 1, inner, false))
    const condition = () =>
      pick(
        () => check(place),
        () => `!${check(place)}`,
        value,
      )
    const branch = () =>
      `if (${condition()}) ${body()}${pick('', () => `${pick('\n', ' // note\n')}else ${pick(body, branch)}`)}`
    return pick(
      branch,
      branch,
      branch,
      branch,
      () => `for (const i of [1, 2]) ${body({ ...place, loop: true })}`,
      () => `while (${check(place)}) { ${list(depth - 1, { ...place, loop: false })}\nbreak }`,
      () => ((label) => `${label}: ${body({ ...place, label })}`)(`label${++labels}`),
      () =>
        `try ${block(depth - 1, place)} catch (error) {\nlog(error.name)${pick('\n} finally {', '')}\n;${list(depth - 1, place)}\n}`,
      () =>
        `switch (${value()}) {\ncase 0:\n${list(depth - 1, place)}\ndefault:\n${list(depth - 1, place)}\n}`,
      () => `log((function (${pick('', name)}) ${block(depth - 1, {})})(), 'called')${semicolon}`,
      // One at most: the parser refuses two of a name in a block.
      () => (inList && functions++ === 0 ? `function f() { return ${effect()} }` : branch()),
    )
  }

  const flag = `${pick('const', 'let', 'var')} flag = toggles.isActive('x')${semicolon}`
  const body = `${flag}\n${effect()}${semicolon}\n${semicolon ? '' : ';'}${list(2, { async: true })}\nreturn [a, b, c, typeof f, this === undefined]`
  const text = `(async function () {\n${pick('', "'use strict'\n")}${body}\n})()\n`
  return pick(text, text, text.replaceAll('\n', '\r\n'))
}

/** JSX with the toggle `x` among text, spaces and line breaks. */
export function markup(draw: Draw): string {
  const pick = picker(draw)
  const space = () => pick('', '', ' ', '\n', '\n  ', '\n  ', ' \n\n    ')
  const children = (depth) => Array.from({ length: draw(4) }, () => space() + child(depth)).join('') + space()
  const test = () =>
    pick("useToggle('x')", "!useToggle('x')", "zero && useToggle('x')", "word && useToggle('x')")
  const feature = (depth) =>
    `<Feature name="x"${pick('', ' active={false}')}${pick('', ' fallback=" a &amp; b"', () => ` fallback={${value(depth)}}`)}>${children(depth)}</Feature>`
  const element = (depth) =>
    depth <= 0
      ? '<br />'
      : pick(
          () => `<b>${children(depth - 1)}</b>`,
          () => `<>${children(depth - 1)}</>`,
          () => feature(depth - 1),
        )
  const value = (depth) =>
    pick(
      'null',
      "'text'",
      "' spaced '",
      "'<&>'",
      'word',
      () => element(depth),
      () => `(\n${element(depth)}\n)`,
    )
  const child = (depth) =>
    pick(
      'one',
      'two words',
      '&nbsp;',
      "{' '}",
      '{word}',
      () => element(depth),
      () => element(depth),
      () => `{${test()} && ${value(depth)}}`,
      () => `{${test()} ? ${value(depth)} : ${value(depth)}}`,
    )
  return `const page = ${pick(
    () => `<p>${children(2)}${child(2)}${children(1)}</p>`,
    () => feature(2),
  )}\npage\n`
}
