<!-- Written by generate.py. -->
<qgis version="3.22" styleCategories="Symbology">
  <renderer-v2 type="graduatedSymbol" attr="accessibility">
    <ranges>
      <range lower="0" upper="1e-06" symbol="0" label="none" render="true" />
      <range lower="1e-06" upper="1000" symbol="1" label="up to 1,000" render="true" />
      <range lower="1000" upper="2500" symbol="2" label="1,000 to 2,500" render="true" />
      <range lower="2500" upper="5000" symbol="3" label="2,500 to 5,000" render="true" />
      <range lower="5000" upper="10000" symbol="4" label="5,000 to 10,000" render="true" />
      <range lower="10000" upper="25000" symbol="5" label="10,000 to 25,000" render="true" />
      <range lower="25000" upper="50000" symbol="6" label="25,000 to 50,000" render="true" />
      <range lower="50000" upper="100000" symbol="7" label="50,000 to 100,000" render="true" />
      <range lower="100000" upper="250000" symbol="8" label="100,000 to 250,000" render="true" />
      <range lower="250000" upper="500000" symbol="9" label="250,000 to 500,000" render="true" />
      <range lower="500000" upper="1000000000000000.0" symbol="10" label="over 500,000" render="true" />
    </ranges>
    <symbols>
      <symbol name="0" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="228,228,228,255" />
            <Option name="outline_color" type="QString" value="228,228,228,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="1" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="255,255,217,255" />
            <Option name="outline_color" type="QString" value="255,255,217,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="2" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="237,248,177,255" />
            <Option name="outline_color" type="QString" value="237,248,177,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="3" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="199,233,180,255" />
            <Option name="outline_color" type="QString" value="199,233,180,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="4" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="127,205,187,255" />
            <Option name="outline_color" type="QString" value="127,205,187,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="5" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="65,182,196,255" />
            <Option name="outline_color" type="QString" value="65,182,196,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="6" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="29,145,192,255" />
            <Option name="outline_color" type="QString" value="29,145,192,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="7" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="34,94,168,255" />
            <Option name="outline_color" type="QString" value="34,94,168,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="8" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="37,52,148,255" />
            <Option name="outline_color" type="QString" value="37,52,148,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="9" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="8,29,88,255" />
            <Option name="outline_color" type="QString" value="8,29,88,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
      <symbol name="10" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="3,11,38,255" />
            <Option name="outline_color" type="QString" value="3,11,38,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
    </symbols>
    <source-symbol>
      <symbol name="0" type="fill" alpha="1">
        <layer class="SimpleFill">
          <Option type="Map">
            <Option name="color" type="QString" value="228,228,228,255" />
            <Option name="outline_color" type="QString" value="228,228,228,255" />
            <Option name="outline_width" type="QString" value="0" />
          </Option>
        </layer>
      </symbol>
    </source-symbol>
    <colorramp name="[source]" type="gradient">
      <Option type="Map">
        <Option name="color1" type="QString" value="255,255,217,255" />
        <Option name="color2" type="QString" value="3,11,38,255" />
        <Option name="stops" type="QString" value="0.111;237,248,177,255:0.222;199,233,180,255:0.333;127,205,187,255:0.444;65,182,196,255:0.556;29,145,192,255:0.667;34,94,168,255:0.778;37,52,148,255:0.889;8,29,88,255" />
      </Option>
    </colorramp>
    <classificationMethod id="Pretty" />
  </renderer-v2>
  <layerGeometryType>2</layerGeometryType>
</qgis>
