<instance format="XCSP3" type="CSP">
  <variables>
    <array id="x" size="[2][2]" note="a small carré"> 1..5 </array>
    <var id="total"> 5 6 </var>
  </variables>
  <constraints>
    <allDifferent> x[][] </allDifferent>
    <block class="rows">
      <group>
        <sum>
          <list> %... </list>
          <condition> (eq,total) </condition>
        </sum>
        <args> x[0][] </args>
        <args> x[1][] </args>
      </group>
    </block>
    <intension> lt(x[0][0],x[0][1]) </intension>
    <extension>
      <list> x[][0] </list>
      <supports> (1,*)(2,4) </supports>
    </extension>
  </constraints>
</instance>
